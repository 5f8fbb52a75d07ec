// The ways to colour bodies. Each puts a body into one of a few labelled groups.

import { descendantsOf } from "viewer/data/lineage.js";
import { NONE } from "viewer/data/run.js";
import { kindOf } from "viewer/data/words.js";

/** @import { Run } from "viewer/data/run.js" */
/** @import { Role } from "viewer/data/types.js" */
/** @import { Words } from "viewer/data/words.js" */
/**
 * @typedef {{label: string, colour: string}} Group
 * @typedef {{groups: Group[], groupOf: (body: number, arc: number) => number}} Colouring
 */

// Okabe and Ito's colours, which readers with colour blindness can tell apart, lightened for a dark sky.
const PALETTE = ["#56b4e9", "#f0a830", "#2fc79a", "#e58fc0", "#f0e442", "#ff6f3c", "#8f8fff"];
export const [BLUE, ORANGE, GREEN, PINK, YELLOW, RED] = PALETTE;
export const FAINT = "#9aa6b8";
export const GREY = "#566275";
/** @type {Record<string, string>} */
const KIND_COLOURS = {
  "Active payload": GREEN,
  "Dead payload": BLUE,
  "Rocket body": PINK,
  Debris: ORANGE,
  "Small debris": "#94683a",
};
const CATALOGUED_PIECE = /^(.+?) +(?:DEB|DEBRIS|COOLANT)\b/i;
const LAST_GENERATION = 5;
export const DESCENT = "descent";

/** @type {Record<string, (run: Run, words: Words, event: number) => Colouring>} */
const BUILT_IN = {
  kind(run) {
    const colouring = byRole(run, kindOf, "Other kinds");
    if (colouring.groups.slice(1).every(({ label }) => Object.hasOwn(KIND_COLOURS, label))) {
      for (const group of colouring.groups.slice(1)) group.colour = KIND_COLOURS[group.label];
    }
    return colouring;
  },

  cloud(run, words) {
    const { maker, name } = run.bodies;
    const keys = name.map((text, body) =>
      maker[body] === NONE ? (text.match(CATALOGUED_PIECE)?.[1] ?? "") : maker[body] + 1,
    );
    const { groups, numbers } = commonest(keys, "No cloud, or a smaller one", (key) =>
      typeof key === "string"
        ? key
        : `${words.day(run.events.t_s[key - 1])}: ${words.event(key - 1)}`,
    );
    return { groups, groupOf: (body) => numbers[body] };
  },

  generation(run) {
    const { generation } = run.bodies;
    const groups = PALETTE.slice(0, LAST_GENERATION + 1).map((colour, k) => ({
      label:
        k === 0 ? "Original bodies" : `Generation ${k}${k < LAST_GENERATION ? "" : " or more"}`,
      colour,
    }));
    return { groups, groupOf: (body) => Math.min(generation[body], LAST_GENERATION) };
  },

  constellation: (run) => byRole(run, (role) => role.constellation, "None, or a smaller one"),

  /** The chosen event's products and their descendants stand out. */
  descent(run, _, event) {
    const [own, later] = [run.bodiesOf(event), new Set(descendantsOf(run, event))];
    const numbers = run.bodies.maker.map((maker, body) =>
      maker === event || own.includes(body) ? 1 : later.has(maker) ? 2 : 0,
    );
    const groups = [
      { label: "Other bodies", colour: GREY },
      { label: "Parents and products", colour: YELLOW },
      { label: "Their descendants", colour: RED },
    ];
    return { groups, groupOf: (body) => numbers[body] };
  },
};

/** The built-in ones, and one for each of the run's attributes. @param {Run} run */
export function colouringsOf(run) {
  const all = { ...BUILT_IN };
  for (const [k, name] of run.about.attributes.entries()) {
    const label = Object.hasOwn(BUILT_IN, name) ? `${name} (attribute)` : name;
    all[label] = () => byRole(run, (role) => role.attributes[k], "None, or a rarer value");
  }
  return all;
}

/** @param {Run} run @param {(role: Role) => string} labelOf @param {string} others
 * @returns {Colouring} */
function byRole(run, labelOf, others) {
  const { role } = run.arcs;
  const weights = run.about.roles.map(() => 0);
  for (let body = 0; body < run.bodyCount; body++) weights[role[run.firstArcs[body]]]++;
  const { groups, numbers } = commonest(run.about.roles.map(labelOf), others, String, weights);
  return { groups, groupOf: (_, arc) => numbers[role[arc]] };
}

/** Give each of the commonest keys a colour. The rest, and empty ones, are group 0.
 * @template {string | number} Key
 * @param {Key[]} keys @param {string} others @param {(key: Key) => string} labelOf
 * @param {number[]} [weights] */
function commonest(keys, others, labelOf, weights) {
  /** @type {Map<Key, number>} */
  const totals = new Map();
  for (const [k, key] of keys.entries()) {
    if (key) totals.set(key, (totals.get(key) ?? 0) + (weights?.[k] ?? 1));
  }
  const ranked = [...totals].sort((one, two) => two[1] - one[1]).slice(0, PALETTE.length);
  const chosen = ranked.map(([key]) => key);
  const groups = chosen.map((key, k) => ({ label: labelOf(key), colour: PALETTE[k] }));
  return {
    groups: [{ label: others, colour: GREY }, ...groups],
    numbers: Uint8Array.from(keys, (key) => chosen.indexOf(key) + 1),
  };
}

/** Red, green and blue, from 0 to 1. @param {string} colour */
export function channels(colour) {
  return [1, 3, 5].map((start) => Number.parseInt(colour.slice(start, start + 2), 16) / 255);
}
