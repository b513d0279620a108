// The scenarios that are about to be tried. They outlast a visit to another view.

import { post } from "../core/api.js";
import { button, field, form, select, submitButton } from "../ui/controls.js";
import { ask } from "../ui/dialogs.js";
import { fill, h } from "../ui/dom.js";
import { rowButton } from "../ui/tables.js";
import { joined, KINDS } from "./changes.js";
import { dayFields, periodOf } from "./days.js";

/** @import {Asked} from "./changes.js" */
/** @import {Twin, TwinInUse} from "./twin.js" */

const LONGEST_NAME = 200;

/** @type {Asked[]} */
let drafts = [];

/** @param {(id: number) => unknown} onRun Is given the new study. */
export function builder(onRun) {
  /** @type {Twin} */
  let twin;
  const list = h("ul.drafts");
  const run = submitButton("Run the scenarios");
  const add = button(
    "Add a scenario",
    () => askForChange(twin, (words, change) => keep([...drafts, { name: words, ...change }])),
    { icon: "plus" },
  );
  /** @param {Record<string, string>} values */
  async function submit(values) {
    const study = await post("scenarios", { ...periodOf(values), scenarios: drafts });
    keep([]);
    await onRun(study.id);
  }
  const running = form(submit, dayFields("the last 30 days' calls"), h("div.actions", run));
  const element = h(
    "section.card.report-card.stack",
    { "aria-label": "New scenarios", hidden: true },
    h("h2", "What would happen if…"),
    list,
    h("div.actions", add),
    running,
  );

  /** @param {Asked[]} scenarios */
  function keep(scenarios) {
    drafts = scenarios;
    fill(list, drafts.map(row));
    list.hidden = running.hidden = !drafts.length;
  }

  /** @param {Asked} draft */
  function row(draft) {
    /** @type {(words: string, change: Asked) => void} */
    const extend = (words, change) => {
      const name = `${draft.name}; ${words}`.slice(0, LONGEST_NAME);
      keep(drafts.map((each) => (each === draft ? { ...joined(draft, change), name } : each)));
    };
    const drop = () => {
      keep(drafts.filter((each) => each !== draft));
      add.focus();
    };
    return h(
      "li.actions",
      h("span.grow", draft.name),
      rowButton("And…", draft.name, () => askForChange(twin, extend)),
      rowButton("Remove", draft.name, drop, "quiet"),
    );
  }

  keep(drafts);
  return {
    element,
    /** @param {Asked[]} scenarios Of an earlier study. */
    reuse(scenarios) {
      keep(scenarios);
      run.focus();
    },
    /** @param {TwinInUse | null} inUse */
    useTwin(inUse) {
      element.hidden = !inUse;
      if (inUse) twin = inUse.twin;
    },
  };
}

/**
 * @param {Twin} twin
 * @param {(words: string, change: Asked) => void} onChosen
 */
function askForChange(twin, onChosen) {
  const fields = h("div.stack");
  const options = Object.entries(KINDS).map(([name, { label }]) => [name, label]);
  const showFields = () => fill(fields, KINDS[kind.value].fields(twin));
  const kind = select("", options, "close", { onchange: showFields });
  showFields();
  ask("A change to try", [field("Change", kind), fields], {
    verb: "Add",
    /** @param {Record<string, string>} values */
    submit: (values) => onChosen(...KINDS[kind.value].read(values)),
  });
}
