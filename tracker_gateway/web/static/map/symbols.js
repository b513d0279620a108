// How a vehicle, its name and its ordered place are drawn on a canvas.

import { PATHS } from "../ui/icons.js";
import { isMoving } from "../ui/states.js";
import { LOOKS, lookOf } from "../ui/statuses.js";
import { colour } from "../ui/theme.js";
import { circle } from "./canvas.js";

const LONGEST_LABEL = 24;
const LABEL_HEIGHT = 20;
const STAMP_PX = 20;
const signs = {};
const stamps = new Map();

function drawSign(context, name, x, y, size, ink, turn = 0) {
  context.save();
  context.translate(x, y);
  context.rotate(turn);
  context.scale(size / 24, size / 24);
  context.translate(-12, -12);
  Object.assign(context, { strokeStyle: ink, lineWidth: 3.4, lineCap: "round", lineJoin: "round" });
  context.stroke((signs[name] ??= new Path2D(PATHS[name])));
  context.restore();
}

/** A disc, drawn out to a point in the direction of travel. */
export function drawVehicle(context, vehicle, { x, y }, radius = 12) {
  const heading =
    isMoving(vehicle) && vehicle.course != null ? ((vehicle.course - 90) * Math.PI) / 180 : null;
  if (heading !== null) {
    const reach = 1.75;
    const spread = Math.acos(1 / reach);
    context.beginPath();
    context.arc(x, y, radius, heading + spread, heading - spread);
    context.lineTo(x + reach * radius * Math.cos(heading), y + reach * radius * Math.sin(heading));
    context.closePath();
  } else circle(context, x, y, radius);
  const { sign, tone } = LOOKS[lookOf(vehicle)];
  context.fillStyle = colour(tone);
  context.strokeStyle = colour("surface");
  context.lineWidth = radius / 5;
  context.fill();
  context.stroke();
  if (radius < 9) return;
  drawSign(
    context,
    sign,
    x,
    y,
    1.25 * radius,
    colour(vehicle.emergency ? "on-emergency" : "surface"),
    sign === "onward" ? (heading ?? 0) : 0,
  );
}

/** As `drawVehicle`, but small, and copied from a stamp, which is quicker than filling a shape. */
export function stampVehicle(context, vehicle, { x, y }) {
  const course =
    isMoving(vehicle) && vehicle.course != null ? 15 * Math.round(vehicle.course / 15) : null;
  const key = `${colour(LOOKS[lookOf(vehicle)].tone)} ${course} ${devicePixelRatio}`;
  if (!stamps.has(key)) {
    const stamp = document.createElement("canvas");
    stamp.width = stamp.height = Math.round(STAMP_PX * devicePixelRatio);
    const own = stamp.getContext("2d");
    own.scale(devicePixelRatio, devicePixelRatio);
    drawVehicle(own, { ...vehicle, course }, { x: STAMP_PX / 2, y: STAMP_PX / 2 }, 5);
    stamps.set(key, stamp);
  }
  context.drawImage(stamps.get(key), x - STAMP_PX / 2, y - STAMP_PX / 2, STAMP_PX, STAMP_PX);
}

export function drawHalo(context, { x, y }) {
  circle(context, x, y, 23);
  Object.assign(context, {
    fillStyle: colour("halo"),
    strokeStyle: colour("accent"),
    lineWidth: 1.5,
  });
  context.fill();
  context.stroke();
}

export function drawAlarm(context, { x, y }) {
  context.strokeStyle = colour("emergency");
  for (const [radius, width] of [
    [18, 4],
    [28, 2],
  ]) {
    circle(context, x, y, radius);
    context.lineWidth = width;
    context.stroke();
  }
}

export function drawWay(context, from, to, state, dashes = [5, 5]) {
  Object.assign(context, { strokeStyle: colour(state), lineWidth: 1.5 });
  context.setLineDash(dashes);
  context.beginPath();
  context.moveTo(to.x, to.y); // from the end that stands still, so that the dashes do too
  context.lineTo(from.x, from.y);
  context.stroke();
  context.setLineDash([]);
}

export function drawSite(context, { x, y }, number) {
  context.beginPath();
  context.roundRect(x - 10, y - 10, 20, 20, 5);
  Object.assign(context, {
    fillStyle: colour("surface"),
    strokeStyle: colour("accent"),
    lineWidth: 1.5,
  });
  context.fill();
  context.stroke();
  const text = String(number ?? "P");
  const width = Math.min(context.measureText(text).width, 17);
  context.fillStyle = colour("accent");
  context.fillText(text, x - width / 2, y + 4.5, width);
}

/** Beside the point, on a side where it hides none of the `taken` boxes, which it then joins. */
export function drawLabel(context, name, { x, y }, taken, size, insist) {
  const text = name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
  const width = context.measureText(text).width + 14;
  const sides = [
    [20, -10],
    [-20 - width, -10],
    [-width / 2, -40],
    [-width / 2, 20],
  ];
  const boxes = sides.map(([right, down]) => ({
    x: x + right,
    y: y + down,
    width,
    height: LABEL_HEIGHT,
  }));
  const isClear = (box) =>
    box.x >= 0 && box.x + width <= size.x && !taken.some((other) => overlap(box, other));
  const box = boxes.find(isClear) ?? (insist && boxes[0]);
  if (!box) return;
  taken.push(box);
  context.beginPath();
  context.roundRect(box.x, box.y, width, LABEL_HEIGHT, 5);
  Object.assign(context, {
    fillStyle: colour("surface"),
    strokeStyle: colour("strong-line"),
    lineWidth: 0.5,
  });
  context.fill();
  context.stroke();
  context.fillStyle = colour("ink");
  context.fillText(text, box.x + 7, box.y + 14.5);
}

function overlap(a, b) {
  return a.x < b.x + b.width && b.x < a.x + a.width && a.y < b.y + b.height && b.y < a.y + a.height;
}
