// The panel about the chosen event or body.

import { ancestorsOf, descendantsOf, eventsOf } from "viewer/data/lineage.js";
import { FLYBY, NONE } from "viewer/data/run.js";
import { figures, kindOf, length, plain, whole } from "viewer/data/words.js";
import { Story } from "viewer/drawing/story.js";
import { button, byId, facts, link, make } from "viewer/panels/dom.js";
import { drawHeights, hasGaps } from "viewer/panels/heights.js";

/** @import { Player } from "viewer/player.js" */

const MOST_LISTED = 8;
/** @type {Record<string, string>} */
const ORIGINS = {
  initial: "At the start",
  launch: "Launched",
  constellation: "Launched",
  collision: "Made in a collision",
  breakup: "Made in a break-up",
};
/** @type {Record<string, string>} */
const FATES = {
  reentry: "Re-entered",
  central_body: "Fell into the central body",
  escape: "Escaped",
  collision: "Ended in a collision",
  breakup: "Broke up",
  disposal: "Disposed of",
  removal: "Taken out of orbit",
};

export class Details {
  #refresh = () => {};

  /** @param {Player} player */
  constructor(player) {
    this.player = player;
    player.onChoice.push(() => this.#show());
    player.onFrame.push(() => this.#refresh());
  }

  #show() {
    const { body, event } = this.player.view;
    const panel = byId("details", HTMLElement);
    const hadFocus = panel.contains(document.activeElement);
    this.#refresh = () => {};
    panel.replaceChildren(
      ...(event !== NONE ? this.#event(event) : body !== NONE ? this.#body(body) : []),
    );
    if (hadFocus) panel.querySelector("button")?.focus();
    if (panel.children.length) panel.parentElement?.scrollTo(0, 0);
  }

  /** @param {number} event */
  #event(event) {
    const { player } = this;
    const { run, words } = player;
    const { t_s, type, outcome, altitude_m, speed_m_s, products, seq } = run.events;
    const story = new Story(player.sky, event);
    const bodies = run
      .bodiesOf(event)
      .map((body, side) => [
        ["Body", "Other body"][side],
        make("span", [this.#bodyLink(body), `, ${figures(run.arcs.mass_kg[story.arcs[side]])} kg`]),
      ]);
    const stop = (/** @type {string} */ label, /** @type {number} */ at_s) =>
      button(label, () => {
        player.play(false);
        player.goTo(at_s);
        player.change({ distance_m: story.distanceAt(at_s) });
      });
    const isFlyby = type[event] === FLYBY;
    return [
      make("h2", [words.event(event)]),
      make(
        "div",
        [
          button("Watch", () => player.chooseEvent(event), "watch"),
          stop("Approach", story.timeAt(0)),
          stop("The moment", story.t_s),
          stop("An orbit on", story.t_s + story.period_s),
          button("Close", () => player.showEverything()),
        ],
        "row",
      ),
      facts({
        When: words.moment(t_s[event]),
        [words.heightName]: length(
          words.height_m(altitude_m[event] + run.about.central.radius_m),
          4,
        ),
        ...Object.fromEntries(bodies),
        Speed: speed_m_s[event] ? `${length(speed_m_s[event])}/s` : "",
        Apart: words.closest(event),
        Outcome: isFlyby ? "" : plain(outcome[event]),
        Products: products[event] ? this.#products(event) : "",
        "In the log": `record ${seq[event]}`,
      }),
      ...story.absent.map((body) => {
        const caveat =
          `Timing is stochastic. The view aims at the logged place, but until that moment ` +
          `${words.body(body)} is elsewhere on its orbit, because its phase was chosen at random.`;
        return make("p", [caveat], "caution");
      }),
      ...this.#list("Ancestry", ancestorsOf(run, event), "No listed event made these bodies."),
      ...(products[event]
        ? this.#list("Descendants", descendantsOf(run, event), "No product had a listed collision.")
        : []),
    ];
  }

  /** Their number, and why some are not drawn. @param {number} event */
  #products(event) {
    const { events, bodies, isSampled } = this.player.run;
    const [all, gone] = [events.products[event], events.gone_at_once[event]];
    const held = bodies.maker.filter((maker) => maker === event).length;
    const others = all - gone - held;
    const reasons = [
      gone ? `${whole(gone)} fell or escaped at once` : "",
      others > 0
        ? `${whole(others)} are ${isSampled ? "outside its sample" : "not in the log"}`
        : "",
    ].filter(Boolean);
    if (held === all) return whole(all);
    return `${whole(all)} (${whole(held)} in this file, as ${reasons.join(" and ")})`;
  }

  /** @param {number} body */
  #body(body) {
    const { player } = this;
    const { run, words, view } = player;
    const { id, origin, maker, fate, died_s, generation } = run.bodies;
    const [born_s, left_s] = [run.born_s[body], died_s[body]];
    const at = (/** @type {string} */ what, /** @type {number} */ t_s, to_s = t_s) =>
      make("span", [`${what}, `, link(words.day(t_s), () => player.goTo(to_s))]);
    const fateWords = (FATES[fate[body]] ?? `Removed (${fate[body].replaceAll("_", " ")})`).replace(
      "the central body",
      words.centralName,
    );
    const [now, chart] = [make("div"), make("canvas")];
    now.ariaLive = "off";
    this.#refresh = () => {
      now.replaceChildren(this.#now(body));
      drawHeights(chart, player, body);
    };
    const follow = () => player.follow();
    const close = () => player.showEverything();
    const gaps =
      " Solid lines are stored orbits, and dashes only bridge the gaps between them. To keep " +
      `them all, write the file again with --body ${id[body]}.`;
    const key = `Its highest point is orange, and its lowest blue.${hasGaps(run, body) ? gaps : ""}`;
    return [
      make("h2", [words.body(body)]),
      ...(player.jump ? [make("p", [player.jump], "caution")] : []),
      make("div", [button("Follow closely", follow), button("Close", close)], "row"),
      facts({
        Id: String(id[body]),
        Came: at(ORIGINS[origin[body]] ?? `Added (${origin[body]})`, born_s),
        From: maker[body] === NONE ? "" : this.#eventLink(maker[body]),
        Generation: generation[body] ? String(generation[body]) : "",
        Went: fate[body]
          ? at(fateWords, left_s, player.lastSeen_s(body))
          : "It is still there at the end.",
      }),
      now,
      chart,
      make("p", [key], "faint"),
      ...this.#list(
        "Its events",
        eventsOf(run, view.body),
        "No collision or break-up of it is listed.",
      ),
    ];
  }

  /** @param {number} body */
  #now(body) {
    const { run, words, sky, view } = this.player;
    if (!run.isAlive(body, view.t_s))
      return make("p", ["It is not there at this time."], "caution");
    const [arc, { a_m, e }] = [run.arcAt(body, view.t_s), sky.orbitOf(body)];
    const [low, high] = [1 - e, 1 + e].map((share) => length(words.height_m(a_m * share), 4));
    return facts({
      Kind: kindOf(run.role(arc)),
      Constellation: run.role(arc).constellation,
      Size: `${figures(run.arcs.mass_kg[arc])} kg, ${length(2 * run.arcs.radius_m[arc])} across`,
      [words.heightName]: e < 1 ? `${low} to ${high}` : `${low} at the least, on a hyperbola`,
      Inclination: `${((run.arcs.i_rad[arc] * 180) / Math.PI).toFixed(1)}°`,
      Place: view.t_s < run.arcs.until_s[arc] ? "As in the log" : "Estimated from a stored orbit",
    });
  }

  /** @param {string} title @param {number[]} events @param {string} none */
  #list(title, events, none) {
    const { run, words } = this.player;
    const item = (/** @type {number} */ event) =>
      make("li", [
        make("span", [`${words.day(run.events.t_s[event])} `], "faint"),
        this.#eventLink(event),
      ]);
    const list = make("ul");
    const extend = () => {
      list.querySelector(".more")?.remove();
      const shown = list.children.length;
      const more = events.slice(shown, Math.max(MOST_LISTED, 4 * shown)).map(item);
      const left = events.length - shown - more.length;
      list.append(
        ...more,
        ...(left ? [make("li", [link(`${whole(left)} more…`, extend)], "more")] : []),
      );
      if (shown) more[0].querySelector("button")?.focus();
    };
    extend();
    return [make("h3", [title]), events.length ? list : make("p", [none], "faint")];
  }

  /** @param {number} event */
  #eventLink(event) {
    return link(this.player.words.event(event), () => this.player.chooseEvent(event));
  }

  /** @param {number} body */
  #bodyLink(body) {
    return link(this.player.words.body(body), () => this.player.chooseBody(body));
  }
}
