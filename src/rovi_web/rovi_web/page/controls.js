// Buttons and sliders. Each button has `onPress`, which every way of input ends in.

import { create, setAttribute, setEnabled, setText, showList } from "./elements.js";

export function showButtons(parent, controls, onPress) {
  const make = (control) => create("button", { id: control.id });
  showList(parent, controls, make, (button, control) => {
    setText(button, control.label);
    setEnabled(button, control.enabled);
    setAttribute(button, "aria-label", control.label || "Empty place");
    setAttribute(button, "data-value", control.value);
    button.toggleAttribute("data-repeats", control.repeats);
    button.box = control.box;
    button.onPress = () => onPress(control);
  });
}

/** Each slider has a button at either end, since a dwell or a switch cannot drag. */
export function showSliders(parent, sliders, onChange) {
  showList(parent, sliders, makeSlider, (row, slider) => {
    const [label, less, range, more] = row.children;
    const isKnown = slider.value !== null;
    setText(label, `${slider.label}: ${isKnown ? `${slider.value} ${slider.unit}` : "not known"}`);
    if (range.disabled === isKnown) range.disabled = !isKnown;
    if (!range.matches(":active")) range.value = slider.value ?? slider.low;
    range.onchange = () => onChange(slider, range.valueAsNumber);
    for (const [button, step] of [[less, -slider.step], [more, slider.step]]) {
      const next = Math.min(Math.max(slider.value + step, slider.low), slider.high);
      setEnabled(button, isKnown && (next - slider.value) * step > 0);
      button.onPress = () => onChange(slider, Number(next.toFixed(6)));
    }
  });
}

function makeSlider({ id, label, low, high, step }) {
  const stepper = (word, sign) => {
    const button = create("button", { id: `${id}-${word}` }, sign);
    button.setAttribute("aria-label", `${label}: ${word}`);
    button.toggleAttribute("data-repeats");
    return button;
  };
  return create(
    "div",
    { className: "slider" },
    create("label", { htmlFor: id }),
    stepper("less", "−"),
    create("input", { id, type: "range", min: low, max: high, step }),
    stepper("more", "+"),
  );
}
