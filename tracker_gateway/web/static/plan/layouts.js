// The service's own posts, from a file.

import { ApiError, post, request } from "../core/api.js";
import { counted } from "../core/format.js";
import { button, field, input } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { h } from "../ui/dom.js";
import { toast } from "../ui/toasts.js";
import { layoutOf } from "./question.js";

/** @import { Post } from "./records.js" */
/** @typedef {{name: string, start_hour: number, posts: Post[]}} Period */

const LARGEST_KB = 256;

/** @param {(posts: Post[]) => Promise<void>} tryOut Shows the posts as a what-if. */
export function uploadButton(tryOut) {
  /** @param {{file: File, columns: string, crs: string}} values */
  async function submit({ file, columns, crs }) {
    if (file.size > LARGEST_KB * 1024)
      throw new ApiError(413, `a file of posts may hold at most ${LARGEST_KB} KB`);
    const query = new URLSearchParams({ name: file.name.slice(-100) });
    if (columns) query.set("columns", columns);
    if (crs) query.set("crs", crs);
    /** @type {{periods: Period[], notes: string[]}} */
    const { periods, notes } = await request("POST", `/api/v1/layouts?${query}`, { body: file });
    if (periods.length > 1) return confirmShifts(periods);
    await tryOut(periods[0].posts);
    if (notes.length) toast(`${file.name}: ${notes.join("; ")}`, "warning");
  }

  const content = () => [
    h(
      "p",
      "They are shown as a what-if, judged by the choices in the form. You can then save or publish them.",
    ),
    field(
      "File",
      input("file", { type: "file", required: true }),
      `A table or map file with each post’s name, latitude, longitude and, if not 1, vehicles. At most ${LARGEST_KB} KB.`,
    ),
    field(
      "Columns",
      input("columns", { placeholder: "Like lat=Breite,lon=Länge" }),
      "Only if its headings are not understood.",
    ),
    field(
      "Coordinate system",
      input("crs", { placeholder: "Like EPSG:3857" }),
      "Only for projected coordinates.",
    ),
  ];
  return button(
    "Upload posts",
    () => ask("Upload your own posts", content(), { verb: "Upload", kind: "primary", submit }),
    {
      icon: "upload",
    },
  );
}

/** @param {Period[]} periods */
function confirmShifts(periods) {
  const left = [...periods]; // so that a second try adds only those that are missing
  async function submit() {
    for (; left.length; left.shift()) {
      const { name, start_hour: hour, posts } = left[0];
      await post("shifts", { name, starts: `${hour}:00`, layout: layoutOf(posts) });
    }
    toast(`Added ${counted(periods.length, "shift")}`);
  }
  const content = [
    h(
      "p",
      "The file has posts for several periods. Each can be a shift, whose plan is published daily as it starts.",
    ),
    h(
      "ul",
      periods.map(({ name, posts }) => h("li", `${name}: ${counted(posts.length, "post")}`)),
    ),
  ];
  ask("Add these shifts?", content, { verb: "Add shifts", kind: "primary", submit });
}
