// Keys and clicks: which of them stop the arm, which are the switch, and when Confirm is armed.

import { byId } from "./elements.js";
import { prefer, preferences } from "./preferences.js";

const QUIET_MS = 1500;
const SWITCH_KEYS = [" ", "Enter", "1", "2", "3"]; // What switch interfaces send.

export class Input {
  #app;
  #lastPressAt = -Infinity;
  #heldKeys = new Set();
  #isPointerDown = false;
  #pointerStopped = false;
  #isArmed = false;

  /** `app` has isMoving(), stop(), press(button) and onSwitch(). */
  constructor(app) {
    this.#app = app;
    const listen = (type, handler) => addEventListener(type, handler, { capture: true });
    listen("keydown", (event) => this.#onKeyDown(event));
    listen("keyup", (event) => this.#heldKeys.delete(event.key));
    listen("pointerdown", (event) => this.#onPointerDown(event));
    listen("pointerup", () => (this.#isPointerDown = false));
    listen("pointercancel", () => (this.#isPointerDown = false));
    listen("click", (event) => this.#onClick(event));
    addEventListener("blur", () => {
      this.#heldKeys.clear();
      this.#isPointerDown = false;
    });
  }

  /** Confirm comes on only after a pause in which nothing was pressed or held. */
  armsConfirm(isOffered) {
    const isHeld = this.#isPointerDown || this.#heldKeys.size > 0;
    const isQuiet = !isHeld && performance.now() - this.#lastPressAt > QUIET_MS;
    this.#isArmed = isOffered && (this.#isArmed || isQuiet);
    return this.#isArmed;
  }

  notePress() {
    this.#lastPressAt = performance.now();
    this.#isArmed = false;
  }

  #onKeyDown(event) {
    const isSwitch = SWITCH_KEYS.includes(event.key) && !(event.ctrlKey || event.altKey || event.metaKey);
    const button = event.target.closest("button");
    if (isSwitch) {
      // Or the browser would click the button again, on release or on every repeat.
      event.preventDefault();
      this.#heldKeys.add(event.key);
    }
    if (event.repeat) return;

    if (this.#app.isMoving() || event.key === "Escape") this.#app.stop();
    else if (event.key === "Tab") prefer({ scan: false });
    else if (!isSwitch) return;
    else if (preferences.scan) this.#app.onSwitch();
    else if (!button) prefer({ scan: true });
    else if ([" ", "Enter"].includes(event.key)) this.#app.press(button);
    if (isSwitch) this.notePress();
  }

  #onPointerDown(event) {
    this.#isPointerDown = true;
    // A finger may only be scrolling. If it taps, the click stops the arm.
    const mayScroll = event.pointerType === "touch" && !preferences.scan;
    const onStop = event.target === byId("stop");
    this.#pointerStopped = onStop || (this.#app.isMoving() && !mayScroll);
    if (this.#pointerStopped) this.#app.stop();
  }

  #onClick(event) {
    const button = event.target.closest("button");
    // A screen reader's click has no pointer, and so no count.
    if (this.#pointerStopped && event.detail > 0) this.#pointerStopped = false;
    else if (this.#app.isMoving()) this.#app.stop();
    // A switch may be a mouse button, with the pointer parked anywhere, even on Confirm.
    else if (preferences.scan && event.target.closest("main")) this.#app.onSwitch();
    else if (button) this.#app.press(button);
    // After someone's click, the switch must start the scan, and not press that button again.
    if (event.detail > 0 && !preferences.scan) button?.blur();
    this.notePress();
  }
}
