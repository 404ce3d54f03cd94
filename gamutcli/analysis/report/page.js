"use strict";
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const [stage, pane, wipe, against, fit] = ["stage", "window", "wipe", "against", "fit"].map(byId);

// Each picture is in the page once, under "All results"; the viewer borrows it.
const previews = new Map(all("article[data-algo]").map((card) => [card.dataset.algo, card.querySelector("img")]));
const algos = [...previews.keys()];
const shrunk = new Map();
let chosen = algos[0];
let turn = 0;

// The same codes with their tag ignored, so that the preview's gamut lands on sRGB and nothing is clipped.
async function untagged(picture) {
  const [, type, text] = picture.src.match(/^data:(.*?);base64,(.*)$/);
  const blob = new Blob([Uint8Array.from(atob(text), (char) => char.charCodeAt(0))], { type });
  const bitmap = await createImageBitmap(blob, { colorSpaceConversion: "none" });
  const canvas = Object.assign(document.createElement("canvas"), { width: bitmap.width, height: bitmap.height });
  canvas.getContext("2d").drawImage(bitmap, 0, 0);
  return canvas.toDataURL();
}

function address(picture) {
  if (!fit.checked || !picture.closest("article")) return picture.src;
  if (!shrunk.has(picture)) shrunk.set(picture, untagged(picture));
  return shrunk.get(picture);
}

// A mapper's option is its name after "=", so that no plug-in's name is taken for a map's.
function onTheLeft() {
  if (against.value === "hue") return document.querySelector("figure.chosen .hue");
  return against.value.startsWith("=") ? previews.get(against.value.slice(1)) : byId(against.value);
}

async function show(algo = chosen) {
  chosen = algo;
  byId("chosen").textContent = algo;
  for (const element of all("[data-algo]")) {
    const mine = element.dataset.algo === algo;
    element.classList.toggle("chosen", mine);
    if (element.matches("button")) element.setAttribute("aria-pressed", mine);
    if (element.matches("figure")) element.hidden = !mine;
  }
  describeScreen();
  const myTurn = ++turn;
  const addresses = await Promise.all([onTheLeft(), previews.get(algo)].map(address));
  if (myTurn === turn) [byId("left").src, byId("right").src] = addresses;
}

function describeScreen() {
  const names = { srgb: "sRGB", p3: "P3", rec2020: "BT.2020" };
  const order = Object.keys(names);
  const own = order.findLast((gamut) => matchMedia(`(color-gamut: ${gamut})`).matches) ?? "srgb";
  const needed = byId("screen").dataset.gamut;
  let text = `This screen shows about ${names[own]}, which holds these previews.`;
  if (fit.checked) {
    text = "All colours are paler than they really are. Judge detail and the differences between mappers, not hue.";
  } else if (order.indexOf(own) < order.indexOf(needed)) {
    text = `This screen shows about ${names[own]}, and the previews are ${names[needed]}. Colours beyond the screen ` +
      "are clipped, so “before” may look just like a clip; shrink the colours to see the difference.";
  }
  byId("screen").textContent = text;
}

function moveWipe() {
  stage.style.setProperty("--wipe", `${wipe.value}%`);
}

function drag(event) {
  if (event.buttons !== 1) return;
  const box = stage.getBoundingClientRect();
  wipe.value = (100 * (event.clientX - box.left)) / box.width;
  moveWipe();
}

stage.addEventListener("pointerdown", (event) => {
  drag(event);
  stage.setPointerCapture(event.pointerId);
});
stage.addEventListener("pointermove", drag);
wipe.addEventListener("input", moveWipe);
against.addEventListener("change", () => show());
fit.addEventListener("change", () => show());
byId("zoom").addEventListener("change", (event) => {
  pane.classList.toggle("zoomed", event.target.checked);
  pane.scrollTo((pane.scrollWidth * wipe.value) / 100 - pane.clientWidth / 2, (pane.scrollHeight - pane.clientHeight) / 2);
});
document.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step && (pane.matches(":hover") || event.target.closest("#mappers"))) {
    show(algos.at((algos.indexOf(chosen) + step) % algos.length));
  } else if (event.key === " " && pane.matches(":hover")) {
    wipe.value = wipe.value === "100" ? 0 : 100;
    moveWipe();
    event.target.blur(); // or letting go of the key would press the button in focus
  } else {
    return;
  }
  event.preventDefault();
});
for (const element of all("button[data-algo], tr[data-algo], article[data-algo] img")) {
  element.addEventListener("click", () => {
    show(element.closest("[data-algo]").dataset.algo);
    if (element.matches("img")) scrollTo({ top: 0 });
  });
}
for (const button of all(".command button")) {
  button.hidden = false;
  button.addEventListener("click", () => {
    getSelection().selectAllChildren(button.previousElementSibling);
    // The clipboard's own interface is closed to a page from a plain web server.
    if (document.execCommand("copy")) button.textContent = "Copied";
    setTimeout(() => (button.textContent = "Copy"), 1500);
  });
}

byId("viewer").hidden = byId("mappers").hidden = false;
moveWipe();
show();
