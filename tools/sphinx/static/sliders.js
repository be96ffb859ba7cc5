// Swap a widget's frames as its controls move. tools/sliders.py writes the HTML and the data.
"use strict";

function bringToLife(widget) {
  const { controls, frames, address } = JSON.parse(widget.querySelector("script").textContent);
  const inputs = [...widget.querySelectorAll("input, select")];
  let latest = 0; // a slow frame must not replace one that was asked for after it

  // The last control moves fastest from frame to frame.
  const frameAt = (stops) =>
    frames[stops.reduce((number, stop, k) => number * controls[k].captions.length + stop, 0)];

  function picture(image, setting) {
    const element = new Image(image.width, image.height);
    element.alt = `${setting}. ${image.alt}`;
    element.src = `${address}/${image.src}`;
    return element;
  }

  // Returns the setting in words.
  function showReadings(stops) {
    const readings = inputs.map((input, k) => {
      const caption = controls[k].captions[stops[k]];
      if (controls[k].is_slider) {
        input.setAttribute("aria-valuetext", caption);
        input.nextElementSibling.textContent = caption;
      }
      return `${controls[k].label} = ${caption}`;
    });
    return readings.join(", ");
  }

  const currentStops = () => inputs.map((input) => Number(input.value));

  async function showFrame() {
    const request = ++latest;
    const stops = currentStops();
    const setting = showReadings(stops);
    const frame = frameAt(stops);
    const pictures = frame.images.map((image) => picture(image, setting));
    // The old frame stays until the new one is ready. One that fails shows its description.
    await Promise.allSettled(pictures.map((element) => element.decode()));
    if (request !== latest) return;
    widget.querySelector(".frame").replaceChildren(...pictures);
    widget.querySelector("pre").textContent = frame.text;
  }

  const opening = showReadings(currentStops());
  for (const element of widget.querySelectorAll("img")) element.alt = `${opening}. ${element.alt}`;
  widget.addEventListener("input", showFrame);
  widget.querySelector("fieldset").disabled = false;
}

document.addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll(".live-widget").forEach(bringToLife);
});
