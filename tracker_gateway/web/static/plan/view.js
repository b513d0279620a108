// Plan: the stored plans, what-ifs, and publishing.

import { ApiError, get, getAll, post } from "../core/api.js";
import { feed } from "../core/feed.js";
import { patiently } from "../core/recovery.js";
import { may } from "../core/session.js";
import { inTurn, newestOnly } from "../core/tasks.js";
import { button, empty, waiting } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { loadedOnce } from "../ui/loading.js";
import { toast } from "../ui/toasts.js";
import { planChooser } from "./chooser.js";
import { whatIfForm } from "./form.js";
import { uploadButton } from "./layouts.js";
import { createPlanMap } from "./map.js";
import { arrivals, ordersPanel } from "./orders.js";
import { confirmPublishing, planInForce } from "./publishing.js";
import { layoutOf, repricing } from "./question.js";
import { shiftsPanel } from "./shifts.js";
import { sitesPanel, summary } from "./summary.js";

let whatIf = null; // kept until it is saved or discarded, whichever view is open

export async function openPlan(root, signal, query) {
  const [chooser, overview, details] = [h("div"), h("div.stack", waiting()), h("div.sections")];
  const stage = h("div.stage");
  const tryPosts = (posts) => tryOut({ ...form.question(), layout: layoutOf(posts) });
  const form = may("dispatcher") && whatIfForm(tryOut, uploadButton(tryPosts));
  const panel = h(
    "div.panel",
    h("section.stack", { "aria-label": "Plan" }, chooser, overview),
    form?.element,
    details,
    shiftsPanel(() => shown, signal),
  );
  fill(root, panel, stage);

  const map = createPlanMap(stage, signal, may("dispatcher") && moveSites);
  const nextShowing = newestOnly(signal);
  const nextQuestion = newestOnly(new AbortController().signal); // its answer outlasts the view
  let plans = [];
  let pricings = 0;
  let inForce;
  let shown = null; // a stored plan has an id; a what-if has none
  let isMissing = false; // the link's plan; no other takes its place unasked

  function drawChooser() {
    const choose = (id) => (id ? open(id) : show(whatIf));
    fill(chooser, planChooser({ plans: [shown, inForce, ...plans], shown, whatIf }, choose, signal));
    chooser.hidden = !chooser.children.length;
  }

  function show(plan, { keepView = false } = {}) {
    if (!plan.id) whatIf = plan;
    if (signal.aborted) return;
    shown = plan;
    const showing = nextShowing();
    const isInForce = plan.status === "published";
    history.replaceState(null, "", plan.id ? `#/plan?id=${plan.id}` : "#/plan");
    drawChooser();
    fill(
      overview,
      summary(plan, inForce),
      h("div.actions", may("dispatcher") && actions(plan), isInForce && arrivals(showing)),
    );
    fill(details, isInForce && ordersPanel(plan, showing), sitesPanel(plan));
    map.show(plan, inForce, keepView);
  }

  function showNone(title, text) {
    shown = null;
    drawChooser();
    fill(overview, empty(title, text));
    fill(details);
    map.show(null, null, false);
  }

  async function open(id) {
    const question = AbortSignal.any([signal, nextQuestion()]);
    try {
      show(await patiently(() => get(`plans/${id}`, {}, question), question));
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      isMissing = true;
      showNone("There is no such plan", "Check the link, or choose another plan.");
    }
  }

  function openUsual() {
    const usual = inForce ?? plans[0];
    if (usual) return open(usual.id);
    showNone(
      "No plan yet",
      "A plan says where the vehicles should wait, from where their calls have been.",
    );
  }

  async function tryOut(question) {
    show(await post("what-if", question, nextQuestion()));
    panel.scrollTo(0, 0);
  }

  async function moveSites(sites) {
    const question = nextQuestion();
    pricings++;
    overview.inert = true; // its figures and buttons are those of the sites as they were
    try {
      show(await post("what-if", repricing(shown, sites), question), { keepView: true });
    } catch (error) {
      if (!question.aborted && !signal.aborted) map.show(shown, inForce, true);
      throw error;
    } finally {
      overview.inert = --pricings > 0;
    }
  }

  function actions(plan) {
    let saving = plan.id && plan; // so that a publication that fails and is retried makes one draft
    const stored = async () => (saving ||= await post("plans", repricing(plan, plan.sites)));
    const showStored = (saved) => {
      if (whatIf === plan) whatIf = null;
      if (saved.status === "published") inForce = saved;
      show(saved, { keepView: true });
    };
    const save = async () => {
      showStored(await stored());
      toast(`Saved as plan ${saving.id}`);
    };
    const discard = () => {
      whatIf = null;
      return openUsual();
    };
    const isInForce = plan.status === "published";
    const isOutdated = inForce && !isInForce && plan.demand && plan.change?.plan !== inForce.id;
    return [
      button(
        isInForce ? "Publish again" : "Publish",
        () => confirmPublishing(plan, inForce, stored, showStored),
        { kind: isInForce ? null : "primary" },
      ),
      !plan.id && [button("Save as draft", save), button("Discard", discard, { kind: "quiet" })],
      isOutdated && button(`Compare with plan ${inForce.id}`, () => moveSites(plan.sites)),
    ];
  }

  const listPlans = (own) =>
    Promise.all([get("plans", {}, own).then((page) => page.items), planInForce(own)]);

  // News changes what is said of the plan that is shown, and never which one that is.
  const followNews = inTurn(async () => {
    const before = inForce;
    [plans, inForce] = await patiently(() => listPlans(signal), signal);
    if (!shown && !isMissing && plans.length) return openUsual();
    const plan = shown;
    if (!plan || (before?.id === inForce?.id && before?.published_at === inForce?.published_at))
      return drawChooser();
    const fresh = plan.id ? await patiently(() => get(`plans/${plan.id}`, {}, signal), signal) : plan;
    if (shown === plan && !pricings) show(fresh, { keepView: true });
  });

  [plans, inForce] = await loadedOnce(overview, signal, listPlans);
  if (query.id) await open(/^\d{1,9}$/.test(query.id) ? query.id : 0);
  else if (whatIf) show(whatIf);
  else await openUsual();
  for (const topic of ["newest_plan", "newest_publication"]) feed.follow(topic, followNews, signal);
  map.showPlaces(await patiently(() => getAll("places", {}, signal), signal));
}
