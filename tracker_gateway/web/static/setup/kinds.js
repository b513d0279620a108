// What can be uploaded, and what may be said about each kind of file.

import { session } from "../core/session.js";
import { checkbox, field, input, select } from "../ui/controls.js";

/**
 * @typedef {object} Kind
 * @property {string} title
 * @property {string} about
 * @property {() => Node[]} asked Shown at once.
 * @property {() => Node[]} rare Behind "More options".
 */

const zone = () =>
  field(
    "Time zone",
    input("time_zone", { value: session.config.time_zone, spellcheck: "false" }),
    "Of times that name none, like Europe/Belgrade.",
  );

const dateOrder = () =>
  field(
    "Order of dates",
    select("date_order", [
      ["", "As the file shows"],
      ["day_first", "Day first"],
      ["month_first", "Month first"],
    ]),
  );

const where = () =>
  field(
    "Only rows with",
    input("where"),
    "Like unit_type=MEDIC,PRIVATE. Put ; between conditions.",
  );

const ofAnyTable = () => [
  field("Columns", input("columns"), "If the headings are unusual, like lat=North,lon=East."),
  field("Coordinate system", input("crs"), "Of projected columns, like EPSG:3857."),
  field("Sheet", input("sheet"), "Or a layer, or a file in a zip."),
  field("Encoding", input("encoding"), "Like cp1251."),
];

/** @type {Record<string, Kind>} */
export const KINDS = {
  calls: {
    title: "Calls",
    about:
      "A dispatch log, as CSV or Excel, with a row for each call or each unit sent. " +
      "Addresses and complaints are not stored.",
    asked: () => [zone(), where()],
    rare: () => [dateOrder(), ...ofAnyTable()],
  },
  tracks: {
    title: "Tracks",
    about: "Where vehicles have been, as CSV, Excel, GPX, KML, GeoJSON or NMEA, zipped or not.",
    asked: () => [zone(), field("Tracker", input("device"), "If the file names none.")],
    rare: () => [
      field(
        "Unit of speeds",
        select("speed_unit", [
          ["", "As the file shows"],
          ["kmh", "km/h"],
          ["mph", "mph"],
          ["knots", "knots"],
          ["m/s", "m/s"],
        ]),
      ),
      dateOrder(),
      where(),
      ...ofAnyTable(),
      checkbox("replace", "Replace stored fixes"),
    ],
  },
  posts: {
    title: "Posts and hospitals",
    about: "Names and places, as CSV, Excel, KML, GeoJSON, a GeoPackage or a zipped shapefile.",
    asked: () => [
      field(
        "These are",
        select("place_kind", [
          ["standby", "Posts, where crews can wait"],
          ["hospital", "Hospitals"],
          ["garage", "Garages"],
        ]),
      ),
    ],
    rare: () => [where(), ...ofAnyTable(), checkbox("skip_bad_rows", "Skip bad rows")],
  },
  map: {
    title: "Map",
    about:
      "An OpenStreetMap extract of your area, as .osm.pbf or .osm, for street names and " +
      "travel times. It replaces any that was uploaded before.",
    asked: () => [],
    rare: () => [],
  },
};

/**
 * @param {HTMLFormElement} form
 * @param {File} file
 */
export function queryOf(form, file) {
  const query = new URLSearchParams({ name: file.name.slice(-100) });
  for (const [name, entry] of new FormData(form)) {
    const value = typeof entry === "string" ? entry.trim() : "";
    if (!value) continue;
    if (name === "date_order") query.set(value, "true");
    else if (name !== "where") query.set(name, value);
    else for (const each of value.split(";")) if (each.trim()) query.append(name, each.trim());
  }
  return query;
}
