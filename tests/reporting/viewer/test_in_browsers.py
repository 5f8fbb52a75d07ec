"""The viewer in a real browser, driven as a user would and checked against a replay."""

import contextlib
import re
import shutil
import subprocess
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from helpers import written
from matplotlib.image import imread
from playwright.sync_api import expect, sync_playwright

import deskim
from deskim import DAY
from deskim.cli.stories import Narrator
from deskim.cli.times import time_in
from deskim.reporting.viewer import page as viewer
from deskim.reporting.viewer.plan import Budget
from deskim.reporting.viewer.survey import Count

pytestmark = pytest.mark.long

NAME = '</script><b id="injected">Sat & "Co"'
SCENARIO = """\
description = "</script><i id=injected>"
extends = "standard-2026"
duration = "600 d"
seed = 2
collisions.handler = "merge"  # Break-ups of such large targets would run away.

[[population]]
generate = "low_earth"
scale = 0.02
min_size = "5 cm"

[[population]]
file = "named.csv"

[[constellation]]
name = "targets"
count = 20
planes = 5
altitude = "820 km"
i = "70 deg"
radius = "200 m"
area = "1 m2"
mass = "900 kg"

[[scripted_breakup]]
at = "100 d"
body_id = 900001
"""
NAMED = f"""\
id,name,kind,a_km,e,i_deg,raan_deg,argp_deg,mean_anomaly_deg,radius_m,mass_kg
900001,"{NAME.replace('"', '""')}",payload,7200,0.001,98,0,0,0,2,900
900002,Far one,payload,42164,0.0002,1,0,0,0,2,900
900003,Lanky,rocket_body,26560,0.73,63,0,270,0,2,900
"""
TIGHT = Budget(orbits=4_500, born=Count(600, 400))
# Once a test sets `hurry`, each frame lasts that many milliseconds more on the page's clock.
HURRIED = """const frame = requestAnimationFrame; let gained = 0; window.hurry = 0;
    window.requestAnimationFrame = (act) => frame((now) => act(now + (gained += hurry)))"""
FLAGS = "--disable-background-networking", "--disable-component-update", "--disable-quic"


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        flags = [*FLAGS, "--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        yield playwright.chromium.launch(executable_path=program, args=flags)


@contextlib.contextmanager
def opened(browser, path, address="", script="", **options):
    """A page that must end without having logged an error or asked the network for anything."""
    context = browser.new_context(**{"reduced_motion": "reduce", **options})
    page, troubles = context.new_page(), []
    page.set_default_timeout(60_000)
    page.on("console", lambda said: said.type == "error" and troubles.append(said.text))
    page.on("pageerror", troubles.append)
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or troubles.append(r.url))
    page.add_init_script(script)
    page.goto(Path(path).as_uri() + address)
    page.frames[-1].locator("#fidelity:not(:empty)").wait_for()
    yield page
    context.close()
    assert troubles == []


def settled(page, expression="deskim.player.view"):
    """A change of address is heard in a task of its own, and drawn in the frame after that."""
    frames = "new Promise(done => setTimeout(requestAnimationFrame, 0, () => setTimeout(done)))"
    frames += ".then(() => new Promise(requestAnimationFrame))"
    return page.evaluate(f"{frames}.then(() => {expression})")


def text_at(page, address, selector):
    page.evaluate("address => { location.hash = address }", address)
    settled(page)
    return page.inner_text(selector)


def errors_m(page, run):
    """How far each drawn body is from where a replay has it, by id, and which are called exact."""
    drawn = settled(page, "deskim.drawn()")
    with deskim.Replay(run) as replay:
        replay.advance(drawn["t_s"])
        true_m = [replay.body(body_id).position_m for body_id in drawn["ids"]]
        alive = set(replay.bodies.id.tolist())
    off_m = np.linalg.norm(np.subtract(drawn["positions_m"], true_m), axis=1)
    return dict(zip(drawn["ids"], off_m, strict=True)), drawn["exact"], alive


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("viewer")
    written(folder, NAMED, "named.csv")
    assert deskim.run(written(folder, SCENARIO), folder / "run").collisions >= 3
    deskim.view(folder / "run")
    return folder / "run"


@pytest.fixture(scope="module")
def thinned(run):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(viewer, "Budget", lambda: TIGHT)
        return deskim.view(run, run.parent / "thin.html", bodies=[900003], at_s=[400 * DAY])


def test_after_scrubbing_every_body_is_within_a_kilometre_of_the_replay(browser, run):
    with opened(browser, run / "view.html") as page:
        moves = (
            partial(page.click, "#timeline", position={"x": 300, "y": 20}),
            partial(page.click, "#events .link"),
            partial(page.press, "#timeline", "End"),
        )
        times_s = set()
        for move in moves:
            move()
            off_m, exact, alive = errors_m(page, run)
            assert off_m.keys() == alive and all(exact) and max(off_m.values()) < 1000
            times_s.add(settled(page)["t_s"])
        assert len(times_s) == 3 and next(deskim.read_events(run, "collision"))["t"] in times_s
        assert "Each is where the log puts it" in page.inner_text("#fidelity")


def test_a_thinned_file_says_so_and_keeps_each_collisions_own_bodies(browser, run, thinned):
    with opened(browser, thinned) as page:
        assert "one in" in page.inner_text("#holds") and "stored spans" in page.inner_text("#holds")
        for record in list(deskim.read_events(run, "collision"))[:4]:
            page.evaluate(
                f"location.hash = 'event={record['seq']}&t={record['t'] - 1e-3}&distance=900'"
            )
            off_m, _, alive = errors_m(page, run)
            assert max(off_m[body] for body in record["bodies"]) < 0.5 and len(off_m) < len(alive)

        shares = []
        for day in range(10, 600, 78):
            page.evaluate(f"location.hash = 't={day * DAY}'")
            off_m, exact, _ = errors_m(page, run)
            assert np.array([*off_m.values()])[exact].max() < 1000 and off_m[900003] < 1000
            assert ("are estimates" in page.inner_text("#fidelity")) != all(exact)
            shares.append(np.mean(exact))
        assert shares[5] == 1 and min(shares) < 0.5  # Day 400 was asked for.

        page.evaluate(f"location.hash = 't={(10 + 78 * np.argmin(shares)) * DAY}'")
        page.click("#snap")
        assert all(errors_m(page, run)[1])


def test_a_thinned_file_explains_its_gaps_and_its_missing_products(browser, run, thinned):
    (burst,) = (each for each in deskim.read_events(run, "breakup") if "scripted" in each)
    gone = deskim.read_events(run, "body_removed", begin_s=burst["t"], end_s=burst["t"])
    fallen = sum(each["id"] in burst["created"] for each in gone)
    spy = """const stroke = CanvasRenderingContext2D.prototype.stroke; window.dashed = new Set();
        CanvasRenderingContext2D.prototype.stroke = function (path) {
            dashed.add(this.getLineDash().length > 0); stroke.call(this, path) }"""
    with opened(browser, thinned, "#body=900001", script=spy) as page:
        assert "again with --body 900001" in page.inner_text("#details")
        assert sorted(settled(page, "[...dashed]")) == [False, True]
        assert "--body" not in text_at(page, "body=900003", "#details")  # It was asked for.
        text = text_at(page, f"event={burst['seq']}", "#details")
    form = r"(\d+) \((\d+) in this file, as (?:(\d+) fell .* and )?(\d+) are outside its sample"
    made, *parts = map(int, re.search(form, text).groups("0"))
    assert made == len(burst["created"]) == sum(parts) and parts[1] == fallen


def test_between_stored_moments_planes_still_turn_as_they_should(browser, run, thinned):
    normals = """[...deskim.player.sky.bodies.slice(0, deskim.player.sky.count)].map(body => {
        const line = deskim.player.sky.orbitOf(body).outline(5);
        const id = deskim.player.run.bodies.id[body];
        return [id, [...line.slice(6, 9)], [...line.slice(9, 12)]]})"""
    with opened(browser, thinned) as page, deskim.Replay(run) as replay:
        stored_s = settled(page, "deskim.player.run.about.stored_s")
        t_s = max(pairwise(stored_s), key=lambda p: p[1][0] - p[0][1])[0][1]
        page.evaluate(f"location.hash = 't={t_s + 30 * DAY}'")
        replay.advance(t_s + 30 * DAY)
        angles_deg = []
        for body_id, here_m, ahead_m in settled(page, normals):
            body = replay.body(body_id)
            pair = np.cross(here_m, ahead_m), np.cross(body.position_m, body.velocity_m_s)
            cosine = np.dot(*pair) / np.prod(np.linalg.norm(pair, axis=1))
            angles_deg.append(np.degrees(np.arccos(min(cosine, 1))))
    assert np.median(angles_deg) < 2  # Frozen planes would be over 30° off.


@pytest.mark.parametrize("name", ["gravity-assists", "format-1"])
def test_hyperbolas_and_released_logs_are_drawn_as_they_replay(browser, tmp_path, name):
    source = Path(__file__).parents[2] / "log" / f"{name}.jsonl.gz"
    if not source.exists():
        deskim.run(name, source := tmp_path / "run")
    with opened(browser, deskim.view(source, tmp_path / "view.html")) as page:
        about = settled(page, "deskim.player.run.about")
        for share in (0.3, 0.8):
            page.evaluate(f"location.hash = 't={share * about['end_s']}'")
            off_m, exact, alive = errors_m(page, source)
            rounding_m = 3e-7 * settled(page)["distance_m"]  # WebGL takes single precision.
            assert off_m.keys() == alive and all(exact)
            assert max(off_m.values()) < about["tolerance_m"] + rounding_m
        assert ("Flybys" in page.inner_text("#event-type")) == (name == "gravity-assists")
        if name == "gravity-assists":
            flybys_are_listed_by_their_closest_distance(page, source)


def flybys_are_listed_by_their_closest_distance(page, source):
    apart_m = [each["details"]["closest_m"] for each in deskim.read_events(source, "collision")]
    wanted = [f"{round(each / 1e3, -3):,.0f} km" for each in sorted(apart_m)]
    page.select_option("#event-order", label="closest first")
    assert apart_m != sorted(apart_m)
    assert page.locator("#events td:last-child").all_inner_texts() == wanted
    page.click("#events .link")
    expect(page.locator("#details")).to_contain_text(f"Apart{wanted[0]}")


def test_dots_appear_where_the_bodies_are(browser, run, tmp_path):
    with opened(browser, run / "view.html", "#body=900002&distance=3e8&pitch=1.2") as page:
        label = page.locator("#labels span", has_text="Far one").bounding_box()
        x, y = round(label["x"] - 9), round(label["y"] + 18)
        page.screenshot(path=tmp_path / "shot.png")
        pixels = imread(tmp_path / "shot.png")[..., :3]
    assert pixels[y, x].min() > 0.9 and pixels[5, 600].max() < 0.1  # White on a dark sky.


def test_names_stay_text_and_a_body_can_be_found_and_followed_by_keyboard(browser, run):
    with opened(browser, run / "view.html") as page:
        page.keyboard.press("/")
        page.keyboard.type("sat & ")
        page.keyboard.press("Enter")
        expect(page.locator("#details h2")).to_have_text(NAME)
        assert "Broke up, 2025-02-09" in page.inner_text("#details")
        page.press("#details li .link", "Enter")
        expect(page.locator("#details h2")).to_have_text(f"Explosion of {NAME}")
        assert "Parents and products" in page.inner_text("#legend")
        assert page.locator("#injected").count() == 0

        page.focus("#scene")
        before = settled(page)
        for key in ("ArrowLeft", "+", "c", ">", "."):
            page.keyboard.press(key)
        after = settled(page)
        changed = {name for name in before if before[name] != after[name]}
        assert changed == {"yaw_rad", "distance_m", "colouring", "speed", "t_s"}
        page.keyboard.press("c")
        expect(page.locator("#legend")).to_contain_text(NAME)

        page.fill("#goto", "2025-06-01")
        page.press("#goto", "Enter")
        expect(page.locator("#clock")).to_have_text("2025-06-01 00:00:00 UTC")
        page.fill("#goto", "2025-02-30")
        page.press("#goto", "Enter")
        assert "Give a time from 2024-11-01" in page.evaluate("goto.validationMessage")


def test_a_chosen_collision_plays_from_its_approach_and_its_address_can_be_shared(browser, run):
    first = next(deskim.read_events(run, "collision"))
    with opened(browser, run / "view.html", script=HURRIED, reduced_motion="no-preference") as page:
        page.keyboard.press("n")
        assert first["t"] - 200 < settled(page)["t_s"] < first["t"]
        assert page.locator("#labels span").count() >= 2
        assert re.fullmatch(r"3\d s a second", page.inner_text("#speed :checked"))  # Not 5 min.
        page.evaluate("hurry = 250")
        page.wait_for_function(
            f"() => deskim.player.view.t_s > {first['t']} && (window.hurry = 0, true)"
        )
        page.select_option("#speed", "10")
        assert settled(page, "[deskim.player.story, deskim.player.speed]") == [None, 10]
        page.keyboard.press(" ")
        view = settled(page)
        page.wait_for_function(
            "() => +location.hash.match(/[#&]t=([^&]*)/)[1] === deskim.player.view.t_s"
        )
        address = page.evaluate("location.hash")
    with opened(browser, run / "view.html", address) as page:
        shared = settled(page)
        assert shared.pop("colouring") == view.pop("colouring") and shared["t_s"] == view["t_s"]
        assert shared == pytest.approx(view, rel=1e-4)
        assert page.inner_text("#notice") == ""


def test_each_bad_part_of_an_address_is_named_and_a_time_can_be_a_date(browser, run):
    with opened(browser, run / "view.html", "#t=2025-06-01 12:00&to=1 yr") as page:
        assert page.inner_text("#clock") == "2025-06-01 12:00:00 UTC"
        assert settled(page)["to_s"] == deskim.YEAR and page.inner_text("#notice") == ""
        bad = "t=2050-01-01 body=-5 event=1 colour=constructor distance=-1 yaw=x speed=3 <b>=1"
        notice = text_at(page, bad.replace(" ", "&"), "#notice")
        assert sorted(re.findall("“(.*?)”", notice)) == sorted(bad.split())
        assert settled(page)["colouring"] == "kind"
        page.click("#notice button")
        assert page.inner_text("#notice") == ""


def test_the_page_and_the_command_line_read_times_alike(browser, run):
    texts = (
        *("10 d", "1.5 Years", "2weeks", "1e3 s", "1,5 yr", "1 000 h", "1,000 h", "1,000.5 h"),
        *(".5 y.", "-1 d", "3", "2 moons", "", "2025", "2025-06", "2025-06-01", "2025/6/1"),
        *("20250601", "1.6.2025", "1st June 2025", "Sept 3, 2025", "2025-152", "2025-366"),
        *("13/6/2025", "6/13/2025", "6/1/2025", "2025-02-30", "2025-13-01", "2025-06-01 UTC"),
        *("2025-06-01T06:30:15.5Z", "2025-06-01 6:30 pm", "2025-06-01 06:30+02:00"),
        *("2025-06-01 24:00", "2024-11-01", "2024-10-31"),
    )

    def on_the_command_line(text):
        with contextlib.suppress(deskim.InputError):
            return t_s if (t_s := time_in(run, text, "--at", None)) >= 0 else None

    with opened(browser, run / "view.html") as page:
        times_s = page.evaluate(
            "all => all.map(text => deskim.player.words.timeOf(text))", [*texts]
        )
    read = {text: None if np.isnan(t_s) else t_s for text, t_s in zip(texts, times_s, strict=True)}
    assert read == {text: on_the_command_line(text) for text in texts}


def test_bodies_have_the_names_that_inspect_gives_and_are_found_by_them(browser, run):
    (burst,) = (each for each in deskim.read_events(run, "breakup") if "scripted" in each)
    names = """[...deskim.player.run.bodies.id].flatMap((id, body) =>
        deskim.player.run.bodies.name[body] ? [] : [[id, deskim.player.words.body(body)]])"""
    with opened(browser, run / "view.html") as page, Narrator(run) as narrator:
        shown, told = dict(settled(page, names)), {}
        for record in deskim.read_events(run, "body_added"):
            narrator.reach(record["seq"])
            told[record["id"]] = narrator.names.with_id(record["id"], record["kind"])
        assert len(shown) > 500 and shown.items() <= told.items()
        piece = next(shown[each] for each in burst["created"] if each in shown)
        for text, first in ((piece, piece), ("fragment of </", piece), ("la", "Lanky")):
            page.fill("#search", text)
            assert page.locator("#matches .link").first.inner_text() == first
        page.fill("#search", "t")  # Earlier bodies have one further on in their names.
        assert page.locator("#matches .link").first.inner_text().startswith("targets")


def test_space_pauses_a_clicked_event_and_the_focus_is_never_lost(browser, run):
    focus = "document.activeElement.id || document.activeElement.textContent.slice(0, 20)"
    with opened(browser, run / "view.html", reduced_motion="no-preference") as page:
        page.click("#events .link")
        assert settled(page, "deskim.player.isPlaying")
        page.keyboard.press(" ")
        assert not settled(page, "deskim.player.isPlaying")
        page.press("#details >> text=Close", "Enter")
        assert settled(page, focus) == "scene"

        page.keyboard.press("/")
        page.keyboard.type("targets")
        second = page.locator("#matches .link").nth(1).inner_text()
        for key in ("ArrowDown", "ArrowDown", "ArrowDown", "ArrowUp", "Enter"):
            page.keyboard.press(key)
        expect(page.locator("#details h2")).to_have_text(second)
        assert settled(page, focus) == "scene"


def test_a_found_body_is_in_sight_and_the_eye_stays_above_the_ground(browser, run):
    seen = """(({ player } = deskim) => [...Array(60).keys()].map((k) => {
        player.showEverything();
        player.chooseBody(3 * k);
        const isHidden = player.camera().hides(player.focus_m(), 6378e3);
        player.follow();
        const heights = [...Array(20).keys()].map((step) => {
            player.goTo(300 * step);
            return Math.hypot(...player.camera().eye_m);
        });
        return [isHidden, Math.min(...heights)];
    }))()"""
    with opened(browser, run / "view.html") as page:
        hidden, least_m = zip(*settled(page, seen), strict=True)
        assert not any(hidden) and min(least_m) > deskim.EARTH.radius_m

        text_at(page, "t=2026-01-01", "#clock")
        page.fill("#search", "900001")
        page.press("#search", "Enter")
        told = "At 2026-01-01 it had gone, so the time has moved to 2025-02-08."
        expect(page.locator("#details")).to_contain_text(told)


def test_a_real_catalogue_is_searched_by_name_and_its_key_leaves_the_earth_clear(
    browser, real_data, tmp_path
):
    bodies = deskim.read_bodies(real_data / "catalogue_2024-11-01.omm.csv.gz")
    bodies = bodies[(bodies.id < 3000) | (bodies.id % 9 == 22675 % 9) | (bodies.id == 25544)]
    deskim.run({"central_body": "earth", "duration": "1 s", "population": bodies}, tmp_path)
    size = {"viewport": {"width": 1280, "height": 720}}
    with opened(browser, deskim.view(tmp_path), "#colour=cloud", **size) as page:
        for text, name in (("cosmos 2251", "COSMOS 2251"), ("25544", "ISS (ZARYA)")):
            page.fill("#search", text)
            found = page.locator("#matches .link").all_inner_texts()
            assert found[0] == name and all(each.startswith(name) for each in found)
        page.fill("#search", "cosmos 25544")
        assert page.inner_text("#matches") == "No body matches."
        key, scene = (page.locator(each).bounding_box() for each in ("#key", "#scene"))
        earth_px = settled(
            page, "1.5 * scene.clientHeight * 6378e3 / deskim.player.view.distance_m"
        )
        corner = np.array([key["x"] + key["width"], max(key["y"], scene["height"] / 2)])
        assert np.hypot(*(corner - [scene["width"] / 2, scene["height"] / 2])) > earth_px


def test_the_page_works_in_firefox(run, tmp_path):
    """No driver is needed: the page drives itself, and Firefox prints its console."""
    if (program := shutil.which("firefox-esr") or shutil.which("firefox")) is None:
        pytest.skip("Firefox is not on PATH")
    drive = """<script type="module">
        const pause = () => new Promise((done) => setTimeout(done, 100));
        const tell = (it) => console.log(`<<${it}>>`);
        addEventListener("error", ({ message }) => tell(message));
        while (!window.deskim && !message.textContent.includes("cannot")) await pause();
        search.value = "lanky";
        search.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter" }));
        deskim.player.goTo(5e6);
        deskim.player.draw();
        const { ids, positions_m } = deskim.drawn();
        tell([details.firstChild.textContent, ids.length, ...positions_m[ids.indexOf(900003)]]);
    </script>"""
    page = written(tmp_path, (run / "view.html").read_text() + drive, "view.html")
    written(tmp_path, 'user_pref("devtools.console.stdout.content", true);', "user.js")
    words = [program, "--headless", "--offline", "--profile", tmp_path, page.as_uri()]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as firefox:
        try:
            told = next(found[1] for it in firefox.stdout if (found := re.search("<<(.*)>>", it)))
        finally:
            firefox.terminate()
    name, count, *position_m = told.split(",")
    with deskim.Replay(run) as replay:
        replay.advance(5e6)
        assert (name, int(count)) == ("Lanky", len(replay.bodies))
        assert [*map(float, position_m)] == pytest.approx(replay.body(900003).position_m, abs=1e3)


def test_with_stochastic_timing_the_view_aims_at_the_logged_place(browser, tmp_path):
    sim = deskim.Simulation(deskim.EARTH, timing="stochastic", log=tmp_path / "log")
    ring = {"inner_m": 2e7, "outer_m": 2.1e7, "max_e": 0.05, "max_i_rad": 0.01}
    sim.add(deskim.populations.disc(count=40, radius_m=3e4, mass_kg=1, **ring))
    sim.run(200 * DAY, threads=1)
    hits = [*deskim.read_events(tmp_path / "log", "collision")]
    with opened(browser, deskim.view(tmp_path / "log")) as page:
        for side in (0, 1):
            hit = next(each for each in hits if each["delays_s"][side])
            text = text_at(page, f"event={hit['seq']}", "#details")
            assert f"#{hit['bodies'][side]} is elsewhere on its orbit" in text
            focus_m = settled(page, "[...deskim.player.focus_m()]")
            assert focus_m == pytest.approx(hit["positions_m"][1 - side], abs=1)

        # Its mergers also make a family to list.
        *earlier, last = max(
            (deskim.cascade(tmp_path / "log", seq=h["seq"]) for h in hits), key=len
        )
        *lines, rest = text_at(page, f"event={last['seq']}", "#details ul").splitlines()
        listed = [max(map(int, re.findall(r"#(\d+)", line))) for line in lines]
        assert f"{len(earlier) - 8} more" in rest
        assert len(listed) > 1 and listed == [max(row["bodies"]) for row in earlier[::-1]][:8]


def test_without_webgl_it_says_so_and_the_rest_works(browser, run):
    no_webgl = """const real = HTMLCanvasElement.prototype.getContext;
        HTMLCanvasElement.prototype.getContext = function (kind) {
            return kind === "2d" ? real.call(this, kind) : null }"""
    with opened(browser, run / "view.html", script=no_webgl) as page:
        expect(page.locator("#message")).to_contain_text("no WebGL")
        page.click("#events .link")
        expect(page.locator("#details h2")).to_contain_text("Collision of")


def test_a_notebook_shows_it_even_if_the_run_is_empty(browser, tmp_path):
    deskim.Simulation(deskim.EARTH, log=tmp_path / "log").run(until=0)
    cell = written(tmp_path, deskim.view(tmp_path / "log")._repr_html_(), "notebook.html")
    with opened(browser, cell) as page:
        expect(page.frames[-1].locator("#fidelity")).to_contain_text("0 bodies drawn")
        page.wait_for_timeout(400)  # For the address to be written, which a frame must skip.
