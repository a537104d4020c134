// Replays the flight on a canvas that can be turned. The data comes from replay.py.
const flight = JSON.parse(document.getElementById("flight").textContent);
const replay = document.getElementById("replay");
const [canvas, button, slider, clock, names] = replay.querySelectorAll("canvas, button, input, output");
const pen = canvas.getContext("2d");
const last = flight.frames.length - 1;
const view = { turn: flight.heading - 0.9, tilt: 0.4 };

const points = [...flight.frames.flat(), ...flight.arrays.flat(), ...flight.outlines.flatMap((o) => o.segments.flat())];
const extreme = (pick) => [0, 1, 2].map((i) => points.reduce((a, p) => pick(a, p[i]), points[0][i]));
const [low, high] = [extreme(Math.min), extreme(Math.max)];
const middle = low.map((value, i) => (value + high[i]) / 2);
const size = Math.hypot(...high.map((value, i) => value - low[i]));
const cell = 10 ** Math.round(Math.log10(size / 10));

// Pixels for each metre, so that the site fits however it is turned at this tilt.
function zoom() {
  const wide = Math.hypot(high[0] - low[0], high[1] - low[1]);
  const tall = wide * Math.sin(view.tilt) + (high[2] - low[2]) * Math.cos(view.tilt);
  return 0.98 * Math.min(canvas.clientWidth / wide, canvas.clientHeight / tall);
}

// Screen x, screen y and nearness to the viewer.
function project(point) {
  const [x, y, z] = point.map((value, i) => value - middle[i]);
  const right = y * Math.cos(view.turn) - x * Math.sin(view.turn);
  const toward = x * Math.cos(view.turn) + y * Math.sin(view.turn);
  const up = z * Math.cos(view.tilt) - toward * Math.sin(view.tilt);
  return [canvas.clientWidth / 2 + zoom() * right, canvas.clientHeight / 2 - zoom() * up, toward];
}

function stroke(lines, colour, width) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.beginPath();
  for (const line of lines) {
    line.map(project).forEach(([x, y], i) => (i ? pen.lineTo(x, y) : pen.moveTo(x, y)));
  }
  pen.stroke();
}

function groundGrid() {
  const [west, south] = low.map((value) => Math.floor(value / cell) * cell);
  const [east, north] = high.map((value) => Math.ceil(value / cell) * cell);
  const lines = [];
  for (let x = west; x <= east; x += cell) lines.push([[x, south, 0], [x, north, 0]]);
  for (let y = south; y <= north; y += cell) lines.push([[west, y, 0], [east, y, 0]]);
  return lines;
}

function drawKey() {
  const { limits, colours } = flight.scale;
  const bar = pen.createLinearGradient(0, 0, 110, 0);
  colours.forEach((colour, i) => bar.addColorStop(i / (colours.length - 1), colour));
  pen.fillStyle = bar;
  pen.fillRect(0, 4, 110, 8);
  Object.assign(pen, { fillStyle: "#586373", font: "12px system-ui, sans-serif" });
  pen.fillText(`SINR ${limits[0]} to ${limits[1]} dB`, 0, 26);
  pen.fillText(`grid ${cell} m`, 0, 42);
}

function drawNorth() {
  const [x, y] = [canvas.clientWidth - 34, 34];
  const [dx, dy] = [Math.cos(view.turn), Math.sin(view.turn) * Math.sin(view.tilt)];
  Object.assign(pen, { strokeStyle: "#1d2530", fillStyle: "#1d2530", lineWidth: 1.5 });
  pen.beginPath();
  pen.moveTo(x - 14 * dx, y - 14 * dy);
  pen.lineTo(x + 14 * dx, y + 14 * dy);
  pen.stroke();
  pen.fillText("N", x + 24 * dx - 4, y + 24 * dy + 4);
}

// The mast and its boresight at one frame, and the way that its foot has gone.
function drawArray(frame) {
  const feet = flight.arrays.slice(0, frame + 1).map(([[x, y]]) => [x, y, 0]);
  stroke([feet], "#d9822b", 1.5);
  stroke([[feet[frame], flight.arrays[frame][0]]], "#7a8594", 3);
  stroke([flight.arrays[frame]], "#d9822b", 3);
}

function drawWorkAreas() {
  pen.fillStyle = "#1f6fb212";
  for (const [centre, radius] of flight.areas) {
    const [x, y] = project(centre);
    pen.beginPath();
    pen.arc(x, y, radius * zoom(), 0, 2 * Math.PI);
    pen.fill();
  }
}

function draw() {
  const frame = Number(slider.value);
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  stroke(groundGrid(), "#dfe4ea", 1);
  for (const { segments, colour } of flight.outlines) stroke(segments, colour, 1);
  drawWorkAreas();
  drawArray(frame);
  const flown = flight.frames.slice(0, frame + 1);
  stroke(flight.ids.map((_, k) => flown.map((positions) => positions[k])), "#7a859440", 1);
  const drones = flight.frames[frame].map((position, k) => [...project(position), k]);
  Object.assign(pen, { strokeStyle: "#1d2530", lineWidth: 0.7 });
  for (const [x, y, , k] of drones.sort((a, b) => a[2] - b[2])) {
    pen.fillStyle = flight.colours[k];
    pen.beginPath();
    pen.arc(x, y, drones.length > 100 ? 2.5 : 4.5, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  }
  Object.assign(pen, { fillStyle: "#1d2530", font: "10px system-ui, sans-serif" });
  if (names.checked) for (const [x, y, , k] of drones) pen.fillText(flight.ids[k], x + 6, y - 4);
  drawKey();
  drawNorth();
  clock.textContent = `${flight.times[frame].toFixed(1)} s`;
}

let timer = null;
function togglePlay() {
  if (!timer && Number(slider.value) === last) slider.value = 0;
  timer = timer ? clearInterval(timer) : setInterval(advance, 10000 / (last + 1));
  button.textContent = timer ? "Pause" : "Play";
}

function advance() {
  slider.stepUp();
  draw();
  if (Number(slider.value) === last) togglePlay();
}

canvas.onpointermove = (event) => {
  if (!event.buttons) return;
  view.turn -= event.movementX / 150;
  view.tilt = Math.min(Math.max(view.tilt + event.movementY / 150, 0), Math.PI / 2);
  draw();
};
button.onclick = togglePlay;
names.checked = flight.ids.length <= 8;
names.onchange = slider.oninput = window.onresize = draw;
slider.max = last;
slider.value = last;
document.getElementById("still").hidden = true;
replay.hidden = false;
draw();
