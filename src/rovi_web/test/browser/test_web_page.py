"""The page in Chromium, with stand-ins for the nodes."""

import math

import pytest

pytestmark = pytest.mark.slow
HIDE = """() => {
    Object.defineProperty(document, "hidden", { value: true });
    document.dispatchEvent(new Event("visibilitychange"));
}"""  # A headless browser hides no page by itself.
MARKUP = "<img src=x onerror='window.ran = true'><b>Ready</b>"


@pytest.fixture
def user(serve, pick, open_page):
    return open_page(serve().server.url)


def test_no_run_of_taps_and_no_resting_gaze_confirms(serve, pick, open_page):
    user = open_page(serve().server.url, steps_clock=True)
    mouse = user.page.mouse
    user.click("Dwell")
    user.double_click("Object 2")
    user.double_click("basket")
    confirm = user.centre(user.page.locator("#confirm"))
    mouse.move(*confirm)
    user.offered("Confirm plan-1")
    user.wait(3)  # Longer than Confirm's dwell.
    assert pick.confirmed == []

    user.click("Cancel")
    user.click("Object 1")
    user.click("basket")
    user.wait_for(lambda: mouse.click(*confirm) or "plan-2" in user.text("figcaption"))
    for _ in range(6):
        mouse.click(*confirm)
        user.wait(0.4)
    mouse.down()
    user.wait(2)
    mouse.up()
    user.offered("Confirm plan-2")
    assert pick.confirmed == []
    user.click("Confirm")
    assert user.wait_for(lambda: pick.confirmed) == ["plan-2"]

    stops = len(pick.asked("pick/stop"))
    user.page.evaluate(HIDE)
    user.wait_for(lambda: len(pick.asked("pick/stop")) > stops, timeout_s=9)


def test_a_double_tap_of_the_switch_is_one_press_and_any_press_stops(serve, pick, open_page):
    user = open_page(serve().server.url, steps_clock=True)
    user.page.keyboard.press("Space")
    for words in ("Object 1", "Hand it"):
        user.switch_to(words)
        user.wait(0.2)
        user.page.keyboard.press("Space")
    # A switch that is a mouse button, with the pointer parked on Confirm, takes what is lit.
    user.wait_for(lambda: user.button("Confirm").count() and user.text(".lit") == "Cancel")
    user.page.mouse.click(*user.centre(user.button("Confirm")))
    user.reads("Stopped")
    assert pick.confirmed == []

    pick.say("HANDING_OVER")
    user.switch_to("Release")
    user.reads("Done")
    for press in (lambda: user.page.keyboard.press("1"), lambda: user.page.mouse.click(600, 200)):
        pick.say("CARRYING")
        user.reads("Carrying")
        press()
        user.reads("Stopped")


def test_a_pick_by_keyboard_stops_when_the_page_closes(user, pick, probe):
    keyboard = user.page.keyboard
    for words in ("Object 3", "basket", "Confirm plan-1"):
        user.offered(words)
        user.wait_for(lambda words=words: keyboard.press("Tab") or words in user.text(":focus"))
        keyboard.press("Enter")
    user.reads("Moving to the object")
    assert pick.confirmed == ["plan-1"]
    assert not pick.asked("pick/stop")
    user.page.close()
    probe.wait_for(lambda: pick.asked("pick/stop"), "the stop", timeout_s=9)


def test_a_selection_is_acknowledged_in_the_click_itself(user, pick):
    pick.holds_analysis = True
    click = "button => (button.click(), document.getElementById('announcement').textContent)"
    assert "Object 2 selected" in user.offered("Object 2").evaluate(click)
    user.wait_for(lambda: pick.asked("objects/select"))
    user.wait(0.5)
    assert "Object 2 selected" in user.text()


def test_targets_stay_put_and_text_stays_text(user, pick):
    user.resize(360, 740)
    user.offered("Object 3")
    places = user.targets()
    pick.object_ids, pick.summary = [9, 3, 8, 7, 6, 5, 4, 2], MARKUP + " and so on" * 40
    user.offered("More objects")
    assert user.text("#place-2") == "Object 3"
    assert user.targets() == places
    user.click("Object 3")
    user.reads(MARKUP, "#announcement")
    assert user.page.locator("img").count() == 0
    assert user.targets() == places


def test_a_warning_that_follows_the_verdict_is_announced(user, pick):
    user.click("Object 2")
    user.reads("Ready to grasp", "#announcement")
    pick.warn(2, "it may tip over")
    user.reads("It may tip over.", "#announcement")


def test_an_old_picture_says_so(serve, pick, open_page):
    node = serve(stale_after_s=2.0)
    user = open_page(node.server.url)

    def shows(age):
        user.wait_for(user.page.locator(f"figure[data-age={age}]").count)

    shows("live")
    pick.clock_runs = False  # One frame, again and again.
    shows("old")
    user.reads("Not live", "figure p")
    pick.clock_runs = True
    shows("live")
    node.end()
    shows("old")
    user.reads("Not connected")
    assert not user.button("Object").count()


def test_the_dwell_time_is_set_by_dwell_and_is_remembered(user):
    for words in ("Dwell", "Timing", "+"):
        user.dwell_on(words)
    user.page.mouse.move(1, 1)
    user.wait(0.5)
    chosen = user.text("label[for=dwell_s]")
    assert chosen != "Dwell time: 1.2 s"
    user.page.reload()
    user.reads(chosen, "label[for=dwell_s]")


def test_confirm_is_far_from_select_and_axe_finds_nothing_in_timing(axe, user):
    if not axe:
        pytest.skip("no axe-core: npm install --no-save --prefix .rovi axe-core@4")
    user.click("Object 1")
    user.click("basket")
    user.offered("Confirm plan-1")
    for size in ((360, 740), (1366, 700)):
        user.resize(*size)
        confirm = user.centre(user.page.locator("#confirm"))
        choices = user.page.locator("#choices button").all()
        assert min(math.dist(confirm, user.centre(each)) for each in choices) > 250
    user.click("Timing")
    user.check_layout("timing")
