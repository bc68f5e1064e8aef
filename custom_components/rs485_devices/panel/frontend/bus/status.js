/** Shows how a bus and its units are doing. */

import { h } from "../dom.js";
import { DOMAIN } from "../page.js";
import strings from "../strings/bus.js";
import { badge, card, facts, notice, table } from "../widgets.js";

/** @import { Page } from "../page.js" */
/** @import { BusStatus, RunningBus, RunningUnit, Unit } from "../types.js" */

const LINK_TONES = /** @type {const} */ ({
  up: "success",
  suspect: "warning",
  dropped: "warning",
  down: "error",
});
const UNIT_STATES = /** @type {const} */ ({
  new: ["idle", "unit_awaited"],
  answering: ["success", "unit_answering"],
  missing: ["warning", "unit_missing"],
  silent: ["error", "unit_silent"],
});

/**
 * @param {Page} page
 * @param {BusStatus} bus
 */
export async function statusCards(page, bus) {
  const t = page.translator(strings);
  const { running } = bus;
  const troubles = [bus, ...Object.values(running?.units ?? {})].flatMap(
    (each) => each.trouble ?? [],
  );
  const messages = await Promise.all(troubles.map((trouble) => page.explain(trouble)));
  const columns = [
    { title: t("device") },
    { title: t("address"), numeric: true },
    { title: t("state") },
    { title: t("round_trip"), numeric: true },
    { title: t("error_rate"), numeric: true },
    { title: t("share"), numeric: true },
  ];
  const rows = bus.units.map((unit) => unitRow(page, unit, running?.units[unit.device_id ?? ""]));
  const units = rows.length ? table(columns, rows, { stacked: true }) : h("p", {}, t("no_units"));
  units.classList.add("units");
  return [
    card(
      bus.name,
      h(
        "div",
        {},
        !running && notice("warning", t("not_running")),
        ...messages.map((message) => notice("error", message)),
      ),
      units,
      running && h("p", { class: "hint" }, t("period", { seconds: page.number(running.period) })),
    ),
    running && linkCard(page, running),
  ];
}

/**
 * @param {Page} page
 * @param {Unit} unit
 * @param {RunningUnit | undefined} running
 */
function unitRow(page, unit, running) {
  const name = unit.device_id
    ? h("a", { href: `/${DOMAIN}/device/${unit.device_id}` }, unit.name)
    : unit.name;
  const model =
    unit.model_name !== unit.name && h("span", { class: "hint model" }, unit.model_name);
  return [
    h("span", {}, name, " ", model),
    unit.unit_id,
    unitState(page, running),
    amount(page, "milliseconds", running?.round_trip_ms),
    amount(page, "percent", running?.error_percent, 1),
    amount(page, "percent", running?.wire_percent, 1),
  ];
}

/**
 * @param {Page} page
 * @param {RunningUnit | undefined} unit
 */
function unitState(page, unit) {
  const t = page.translator(strings);
  if (!unit) return badge("idle", t("unit_stopped"));
  if (unit.state === "answering" && !unit.is_online) return badge("warning", t("unit_not_ready"));
  const [tone, key] = UNIT_STATES[unit.state];
  return badge(tone, t(key));
}

/**
 * @param {Page} page
 * @param {RunningBus} bus
 */
function linkCard(page, bus) {
  const t = page.translator(strings);
  const { link } = bus;
  const found = (/** @type {boolean} */ isFound) =>
    isFound ? badge("warning", t("found")) : t("not_found");
  return card(
    t("link"),
    facts([
      [t("state"), badge(LINK_TONES[link.state], t(`link_${link.state}`))],
      [t(bus.is_shared ? "shared_connection" : "connection"), bus.address],
      [t("line"), bus.line],
      [t("load"), amount(page, "percent", bus.wire_percent)],
      [t("error_rate"), amount(page, "percent", bus.error_percent, 1)],
      [t("usual_delay"), amount(page, "milliseconds", link.usual_delay_ms)],
      [t("timeout"), amount(page, "milliseconds", link.timeout_ms)],
      [t("echo"), found(link.echoes)],
      [t("repeats"), found(link.repeats_replies)],
      [t("second_master"), found(link.second_master)],
    ]),
  );
}

/**
 * @param {Page} page
 * @param {"milliseconds" | "percent"} unit
 * @param {number | null | undefined} value
 */
function amount(page, unit, value, decimals = 0) {
  const number = page.number(value, decimals);
  return typeof value === "number" ? page.translator(strings)(unit, { number }) : number;
}
