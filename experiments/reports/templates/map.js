const map = document.querySelector("#frame svg");
const view = map.viewBox.baseVal;
const whole = { x: view.x, y: view.y, width: view.width, height: view.height };
const stops = map.querySelectorAll(".stop").length;

const tileUrl = document.getElementById("frame").dataset.tiles;

function layTiles(svg) {
  if (!tileUrl) return;
  const [left, top, world] = map.dataset.world.split(" ").map(Number);
  const box = svg.getBoundingClientRect(), screen = svg.getScreenCTM();
  const z = Math.max(0, Math.min(19, Math.round(Math.log2(world * screen.a / 256))));
  const count = 2 ** z, side = world / count, layer = svg.querySelector(".tiles"), images = [];
  const tileAt = (x, y) => {
    const point = new DOMPoint(x, y).matrixTransform(screen.inverse());
    return [Math.floor((point.x - left) / side), Math.floor((point.y - top) / side)];
  };
  const [west, north] = tileAt(box.left, box.top), [east, south] = tileAt(box.right, box.bottom);
  for (let x = west; x <= east; x++) {
    for (let y = Math.max(north, 0); y <= Math.min(south, count - 1); y++) {
      const href = tileUrl.replace("{z}", z).replace("{x}", (x % count + count) % count).replace("{y}", y);
      const image = document.createElementNS(svg.namespaceURI, "image");
      const attributes = { href, x: left + x * side, y: top + y * side, width: side, height: side };
      for (const name in attributes) image.setAttribute(name, attributes[name]);
      images.push(image);
    }
  }
  layer.replaceChildren(...images);
}

let resting;
function show(box) {
  Object.assign(view, box);
  const scale = view.width / whole.width;
  map.style.setProperty("--k", 1 / map.getScreenCTM().a);
  map.classList.toggle("close", stops * scale * scale < 15);
  clearTimeout(resting);
  resting = setTimeout(layTiles, 150, map);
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
  const box = document.getElementById(`way-${route}`).getBBox();
  const scale = 1.4 * Math.max(box.width / whole.width, box.height / whole.height, 0.01);
  const width = scale * whole.width, height = scale * whole.height;
  return { x: box.x + (box.width - width) / 2, y: box.y + (box.height - height) / 2, width, height };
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
const watcher = new IntersectionObserver((seen) => {
  for (const { target } of seen.filter((one) => one.isIntersecting)) layTiles(target);
});
for (const svg of document.querySelectorAll(".own")) watcher.observe(svg);
show(whole);
