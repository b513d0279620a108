// Line drawings on a square of 24.

const ring = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

export const PATHS = {
  live: `${ring(12, 12, 2)}M7.5 7.5a6.4 6.4 0 0 0 0 9M16.5 7.5a6.4 6.4 0 0 1 0 9M4.5 4.5a10.6 10.6 0 0 0 0 15M19.5 4.5a10.6 10.6 0 0 1 0 15`,
  history: `${ring(12, 12, 9)}M12 7v5l3.5 2`,
  plan: "M3 6l6-2 6 2 6-2v14l-6 2-6-2-6 2zM9 4v14M15 6v14",
  fleet: `M4.5 17H2V6h12v3h4l4 4v4h-2.5M9.5 17h5${ring(7, 17.5, 2.2)}${ring(17, 17.5, 2.2)}M8 9v4M6 11h4`,
  reports: "M4 4v16h16M8.5 16v-4M13 16V7M17.5 16v-6.5",
  scenarios: `${ring(6, 18.5, 2.2)}${ring(6, 5.5, 2.2)}${ring(18, 7.5, 2.2)}M6 7.7v8.6M18 9.7c0 4.3-12 2-12 6.6`,
  setup: `M4 7h9M18 7h2M4 17h2M11 17h9${ring(15.5, 7, 2.4)}${ring(8.5, 17, 2.4)}`,
  upload: "M12 16V5M7 9l5-5 5 5M5 20h14",
  search: `${ring(10.5, 10.5, 6)}M15 15l5 5`,
  warning: "M12 5v9M12 19v.1",
  undo: "M9 5L4 10l5 5M4 10h10a5 5 0 0 1 0 10h-2",
  sound: "M4 9.5v5h3.5L12 19V5L7.5 9.5zM15.5 9a4.5 4.5 0 0 1 0 6M18.5 6a8.5 8.5 0 0 1 0 12",
  alerts: "M4 17h16l-2-3v-4a6 6 0 0 0-12 0v4zM10 20.5h4",
  account: `${ring(12, 8, 4)}M4.5 21a7.5 7 0 0 1 15 0`,
  theme: "M20 14.5A8.5 8.5 0 1 1 9.5 4a7 7 0 0 0 10.5 10.5z",
  place: `M12 21.5s-7-6-7-11.5a7 7 0 0 1 14 0c0 5.5-7 11.5-7 11.5z${ring(12, 10, 2.3)}`,
  navigate: "M20 4L4 11l7 2 2 7z",
  fit: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  play: "M8 5l11 7-11 7z",
  pause: "M8.5 5v14M15.5 5v14",
  previous: "M14.5 6l-6 6 6 6",
  next: "M9.5 6l6 6-6 6",
  close: "M6 6l12 12M18 6L6 18",
  check: "M5.5 12.5l4.5 4.5 8.5-9.5",
  plus: "M12 5v14M5 12h14",
  minus: "M6 12h12",
  onward: "M5 12h13M12.5 6l6 6-6 6",
  unknown: "M8 8.5a4 4 0 1 1 5.5 3.7c-1 .5-1.5 1-1.5 2M12 19v.1",
  garage: "M4.5 20V10L12 4l7.5 6v10M9 20v-7h6v7",
  hospital: "M7.5 5v14M16.5 5v14M7.5 12h9",
  standby: "M8.5 19.5v-15h4.5a4.5 4.5 0 0 1 0 9H8.5",
  ignore: `${ring(12, 12, 8)}M6.5 6.5l11 11`,
};

export function icon(name) {
  const [svg, path] = ["svg", "path"].map((tag) =>
    document.createElementNS("http://www.w3.org/2000/svg", tag),
  );
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("aria-hidden", "true");
  svg.classList.add("icon");
  path.setAttribute("d", PATHS[name]);
  svg.append(path);
  return svg;
}
