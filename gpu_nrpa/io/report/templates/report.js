// The only user's text in this script's data is the tile server's. Pop-ups copy nodes that the templates have already escaped.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("map-data").textContent);
const TILE_CREDIT = '© <a href="https://www.openstreetmap.org/copyright" rel="noreferrer">OpenStreetMap</a> contributors';

function decodePolyline(text) {
  const points = [];
  const point = [0, 0];
  for (let at = 0, axis = 0; at < text.length; axis = 1 - axis) {
    let value = 0;
    for (let shift = 0, more = true; more; shift += 5) {
      const bits = text.charCodeAt(at++) - 63;
      value |= (bits & 31) << shift;
      more = bits >= 32;
    }
    point[axis] += value & 1 ? ~(value >> 1) : value >> 1;
    if (axis) points.push([point[0] / 1e5, point[1] / 1e5]);
  }
  return points;
}

function popupOf(row) {
  const popup = document.createElement("div");
  const technician = row.closest("article")?.querySelector("h3 a");
  for (const part of [technician, ...row.querySelectorAll(":scope > :not(.number)")].filter(Boolean)) {
    const content = part.matches("td") ? part.childNodes : [part];
    popup.appendChild(document.createElement("div")).append(...[...content].map((node) => node.cloneNode(true)));
  }
  return popup;
}

function marker(place, rowId, style) {
  const radius = data.places.length <= 50 ? 7 : data.places.length <= 500 ? 5 : 3;
  const dot = L.circleMarker(data.places[place], { radius, weight: 1, color: "white", fillOpacity: 1, ...style });
  return rowId ? dot.bindPopup(() => popupOf(byId(rowId)), { maxWidth: 260 }) : dot;
}

function routeLayer(route, index) {
  const style = { color: route.colour, weight: 2.5, opacity: 0.85, interactive: false };
  const points = route.line.map((place) => data.places[place]);
  // Straight trips to and from the depots would hide the rest, so they are faint.
  const lines = route.shape
    ? [L.polyline(decodePolyline(route.shape), style)]
    : [
        L.polyline(points, { ...style, weight: 1, opacity: 0.45, dashArray: "4 4" }),
        L.polyline(route.stops.filter((place) => place !== null).map((place) => data.places[place]), style),
      ];
  const stops = route.stops.map((place, stop) => place !== null && marker(place, `stop-${index}-${stop}`, { fillColor: route.colour }));
  return L.featureGroup([...lines, ...stops.filter(Boolean)]);
}

function offerTiles(map, server) {
  // Leaflet takes a credit as HTML.
  const credit = document.createElement("span");
  credit.textContent = server.credit;
  const attribution = [TILE_CREDIT, credit.innerHTML].filter(Boolean).join(", ");
  const tiles = L.tileLayer(server.url, { attribution, maxZoom: 19 });
  tiles.on("tileerror", () => (byId("no-tiles").hidden = false));
  byId("tiles").addEventListener("change", (event) => (event.target.checked ? tiles.addTo(map) : tiles.remove()));
}

function drawMap() {
  const scale = data.geographic ? { minZoom: 1, maxZoom: 19 } : { crs: L.CRS.Simple, minZoom: -50, maxZoom: 8 };
  const map = L.map("map", { ...scale, zoomSnap: 0.25, renderer: L.canvas({ tolerance: 6 }) });
  map.attributionControl.setPrefix("Leaflet");
  L.control.scale({ imperial: false }).addTo(map);
  if (data.credit) map.attributionControl.addAttribution(`Roads ${data.credit}`);

  const routes = data.routes.map(routeLayer);
  const ring = { color: "#c22f2f", weight: 2.5, fillColor: "white" };
  const unserved = L.featureGroup(data.unserved.map((place, index) => marker(place, `unserved-${index}`, ring)));
  const depots = L.featureGroup(data.depots.map((place) => marker(place, null, { fillColor: "#1d2733", interactive: false })));
  const strays = new Set(data.strays);

  function show(choice) {
    byId("technician").value = choice;
    // A day or a person stands for several routes.
    const numbers = (byId("technician").selectedOptions[0].dataset.routes ?? choice).split(" ");
    const chosen = choice === "" ? [...routes, unserved] : numbers.map((number) => routes[number]);
    const places = choice === "" ? [...data.places.keys()] : numbers.flatMap((number) => data.routes[number].line);
    const near = places.filter((place) => !strays.has(place)).map((place) => data.places[place]);
    for (const layer of [...routes, unserved, depots]) layer.remove();
    map.fitBounds(near.length ? near : data.places, { padding: [24, 24], maxZoom: data.geographic ? 17 : 2, animate: false });
    for (const layer of [...chosen, depots]) layer.addTo(map);
    for (const part of document.querySelectorAll("[data-route]")) part.classList.toggle("picked", numbers.includes(part.dataset.route));
  }

  byId("technician").addEventListener("change", (event) => show(event.target.value));
  for (const row of document.querySelectorAll("tr[data-route]")) {
    row.addEventListener("click", (event) => {
      if (!event.target.closest("a")) show(byId("technician").value === row.dataset.route ? "" : row.dataset.route);
    });
  }
  if (data.tiles) offerTiles(map, data.tiles);

  // The map has no size while one technician's list is open, and another on paper.
  let width = 0;
  function fit() {
    if (!byId("map").clientWidth || byId("map").clientWidth === width) return;
    width = byId("map").clientWidth;
    map.invalidateSize();
    show(byId("technician").value);
  }
  fit();
  new ResizeObserver(fit).observe(byId("map"));
  matchMedia("print").addEventListener("change", fit);
  return { map, routes, unserved };
}

byId("print").addEventListener("click", () => window.print());
window.report = data && drawMap();
