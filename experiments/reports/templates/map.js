const map = document.querySelector("#frame svg");
const view = map.viewBox.baseVal;
const whole = { x: view.x, y: view.y, width: view.width, height: view.height };
const stops = map.querySelectorAll(".stop").length;

function show(box) {
  Object.assign(view, box);
  const scale = view.width / whole.width;
  map.style.setProperty("--k", 1.3 * scale);
  map.classList.toggle("close", stops * scale * scale < 15);
}

function zoom(factor, at = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) {
  const width = Math.min(Math.max(view.width * factor, whole.width / 500), whole.width * 2);
  const k = width / view.width;
  show({ x: at.x - (at.x - view.x) * k, y: at.y - (at.y - view.y) * k, width, height: view.height * k });
}

function pointer(event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
}

function frameOf(route) {
  const lines = [...map.querySelectorAll(`g[data-route="${route}"] line`)];
  const xs = lines.map((line) => line.x1.baseVal.value), ys = lines.map((line) => line.y1.baseVal.value);
  const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const scale = 1.4 * Math.max((right - left) / whole.width, (bottom - top) / whole.height, 0.01);
  const width = scale * whole.width, height = scale * whole.height;
  return { x: (left + right - width) / 2, y: (top + bottom - height) / 2, width, height };
}

function choose(route) {
  for (const element of document.querySelectorAll("[data-route]")) {
    element.classList.toggle("chosen", element.dataset.route === route);
  }
  map.classList.toggle("choosing", route !== null);
  show(route === null ? whole : frameOf(route));
}

let held = null;
map.addEventListener("pointerdown", (event) => { held = pointer(event); });
addEventListener("pointerup", () => { held = null; });
addEventListener("pointermove", (event) => {
  if (!held) return;
  const now = pointer(event);
  show({ x: view.x + held.x - now.x, y: view.y + held.y - now.y });
});
map.addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(event.deltaY > 0 ? 1.25 : 0.8, pointer(event));
}, { passive: false });
for (const element of document.querySelectorAll("[data-route]")) {
  element.addEventListener("click", () => {
    choose(element.classList.contains("chosen") ? null : element.dataset.route);
  });
}
document.getElementById("in").onclick = () => zoom(0.6);
document.getElementById("out").onclick = () => zoom(1 / 0.6);
document.getElementById("all").onclick = () => choose(null);
show(whole);
