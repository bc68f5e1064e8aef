/** Load shedding: the limits in force, the loads in order, and why each is off. */

import { h } from "../dom.js";
import strings from "../strings/shedding.js";
import { badge, button, card, facts, notice, table } from "../widgets.js";

/** @import { Page } from "../page.js" */
/** @import { Hold, Load, Named, Shedding } from "../types.js" */

export const stylesheet = new URL("shedding.css", import.meta.url);

/** @type {Record<string, "success" | "warning" | "idle">} Any other status is a fault. */
const TONES = { watching: "success", shedding: "warning", off: "idle" };

/** @param {Page} page */
export async function render(page) {
  const t = page.translator(strings);
  const all = page.overview.buses.flatMap((bus) => bus.shedding);
  if (!all.length) return card(t("title"), h("p", {}, t("none")));
  const entityText = await page.integrationTexts("entity");
  const [outlet, messages] = [h("div"), h("div")];

  /**
   * @param {Named} named
   * @param {Shedding | undefined} shedding
   */
  function sheddingCard({ name, device_id: deviceId }, shedding) {
    if (!shedding) return card(name, notice("warning", t("not_running")));
    const status = entityText(`sensor.shedding_status.state.${shedding.status}`);
    return card(
      name,
      facts([
        [t("status"), badge(TONES[shedding.status] ?? "error", status)],
        [t("margin"), amount(page, "active", shedding.margin)],
      ]),
      h("h3", {}, t("limits")),
      limitsOf(page, shedding),
      shedding.slow_period &&
        notice("warning", t("slow", { seconds: page.number(shedding.slow_period) })),
      temporaryLimitsOf(page, shedding),
      h("h3", {}, t("loads")),
      loadsOf(page, shedding, status, messages),
      h("p", {}, h("a", { href: `/config/devices/device/${deviceId}` }, t("device_page"))),
    );
  }

  await page.keepFresh(outlet, async () => {
    const running = await page.call("shedding");
    return all.map((each) => sheddingCard(each, running[each.device_id ?? ""]));
  });
  return h("div", {}, messages, outlet);
}

/**
 * @param {Page} page
 * @param {Shedding} shedding
 */
function limitsOf(page, { limits }) {
  const t = page.translator(strings);
  if (!limits?.length) return notice("warning", t(limits ? "no_limit" : "limits_unknown"));
  const numbers = /** @type {const} */ (["now", "limit", "trip_delay"]);
  const columns = [
    { title: t("protection") },
    ...numbers.map((key) => ({ title: t(key), numeric: true })),
  ];
  const rows = limits.map(({ kind, reading, threshold, trip_delay: delay }) => [
    t(kind),
    amount(page, kind, reading),
    amount(page, kind, threshold),
    delay === null ? page.number(delay) : t("seconds", { seconds: delay }),
  ]);
  return table(columns, rows, { stacked: true });
}

/**
 * @param {Page} page
 * @param {Shedding} shedding
 */
function temporaryLimitsOf(page, { temporary_limits: limits }) {
  const t = page.translator(strings);
  const notices = limits.map(({ name, kind, power, current, ends_at: end }) => {
    const amounts = [
      power === null ? [] : amount(page, kind ?? "active", power),
      current === null ? [] : amount(page, "current", current),
    ].flat();
    const until =
      end === null ? t("until_cleared") : t("until", { time: page.time(new Date(1000 * end)) });
    return notice(
      "info",
      t(name ? "named_temporary" : "temporary", { name, amounts: amounts.join(", "), until }),
    );
  });
  return h("div", {}, ...notices);
}

/**
 * @param {Page} page
 * @param {Shedding} shedding
 * @param {string} status
 * @param {HTMLElement} messages
 */
function loadsOf(page, { loads }, status, messages) {
  const t = page.translator(strings);
  const columns = [
    { title: t("load") },
    { title: t("rated"), numeric: true },
    { title: t("state") },
    { title: t("why") },
    { title: t("returns") },
    { title: "" },
  ];
  /** @param {Load} load */
  const leaveOff = ({ entity_id: id, level }) =>
    button(t(level ? "leave_down" : "leave_off"), () =>
      page.attempt(messages, async () => {
        await page.hass.callService("rs485_devices", "leave_off", { entity_id: id });
      }),
    );
  const rows = loads.map((load, index) => [
    load.is_listed ? `${index + 1}. ${load.name}` : t("unlisted", { name: load.name }),
    amount(page, "active", load.power),
    stateOf(page, load),
    load.hold
      ? reasonOf(page, load.hold, status)
      : load.passed_over && t(`why_${load.passed_over}`),
    load.hold && returnOf(page, load.hold),
    load.hold && load.hold.reason !== "returning" ? leaveOff(load) : null,
  ]);
  const element = table(columns, rows, { stacked: true });
  element.classList.add("loads");
  return element;
}

/**
 * @param {Page} page
 * @param {Load} load
 */
function stateOf(page, { entity_id: entityId, hold, level, wish }) {
  const t = page.translator(strings);
  const entity = page.hass.states[entityId];
  const state = entity ? page.hass.formatEntityState(entity) : t("missing");
  if (!hold) return state;
  if (!entity || level === null) return badge("warning", t("shed", { state }));
  const [now, wanted] = [level, wish].map((v) => page.hass.formatEntityState(entity, String(v)));
  return badge("warning", t(level ? "level" : "paused", { level: now ?? "", wish: wanted ?? "" }));
}

/**
 * @param {Page} page
 * @param {Hold} hold
 * @param {string} status
 */
function reasonOf(page, hold, status) {
  const t = page.translator(strings);
  if (hold.reason === "no_reading" && !hold.is_at_other_meter) return status;
  const reason = t(`why_${hold.reason}`, { power: amount(page, "active", hold.watts) });
  return hold.is_at_other_meter ? t("at_other_meter", { reason }) : reason;
}

/**
 * @param {Page} page
 * @param {Hold} hold
 */
function returnOf(page, { reason, seconds_left: left }) {
  const t = page.translator(strings);
  if (left === null) return t(`when_${reason}`);
  const [minutes, seconds] = [Math.floor(Math.ceil(left) / 60), Math.ceil(left) % 60];
  return t("earliest", { wait: t(minutes ? "minutes" : "seconds", { minutes, seconds }) });
}

/**
 * @param {Page} page
 * @param {"active" | "reactive" | "apparent" | "current"} kind
 * @param {number | null} value
 */
function amount(page, kind, value) {
  const number = page.number(value, kind === "current" ? 1 : 0);
  return value === null ? number : page.translator(strings)(`amount_${kind}`, { number });
}
