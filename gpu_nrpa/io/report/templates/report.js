// Pointing at a route anywhere picks it out on the map, in the fleet table and on the timeline.
const parts = document.querySelectorAll("[data-route]");
const map = document.getElementById("map");

function pickOut(route) {
  for (const part of parts) part.classList.toggle("picked", part.dataset.route === route);
  map?.classList.toggle("picking", route !== undefined);
}

for (const part of parts) {
  part.addEventListener("pointerenter", () => pickOut(part.dataset.route));
  part.addEventListener("pointerleave", () => pickOut(undefined));
}
document.getElementById("print").addEventListener("click", () => window.print());
