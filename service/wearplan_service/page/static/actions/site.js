// Sets the site's time zone, its working days and its crew, and turns on orders that are kept on the page.

import { html } from "../dom.js";
import { get } from "../live/api.js";
import { announceChange, rights, send } from "../live/write.js";
import { button, field, numberField, openDialog, tick } from "../views/forms.js";

export const DAY_NAMES = "Monday Tuesday Wednesday Thursday Friday Saturday Sunday".split(" ");

/** @param {string} name */
export const dayKey = (name) => name.slice(0, 3).toLowerCase();

const USUAL_CALENDAR = {
  working_days: DAY_NAMES.slice(0, 5).map(dayKey),
  holidays: [],
  start: "07:00",
  jobs_per_day: null,
};

export function siteButton() {
  return rights.mayWrite && button("Site settings", async () => editSite(await get("v1/site", {})));
}

/** @param {Site} site */
function editSite(site) {
  const isOpen = (/** @type {string} */ key) => !site.fixed.includes(key);
  const fromFile = (/** @type {string} */ words) => html("p.note", `The settings file decides ${words}.`);
  let { revision } = site;

  /** @param {Record<string, string>} values */
  async function submit(values) {
    const changes = {
      ...(isOpen("timezone") && { timezone: knownZone(values.timezone) }),
      ...(isOpen("calendar") && { calendar: calendarOf(values) }),
      ...(isOpen("orders") && { orders: Boolean(values.orders) }),
    };
    try {
      await send("PATCH", `v1/site?revision=${revision}`, changes);
    } catch (error) {
      /** @type {Site} */
      const latest = await get("v1/site", {});
      if (latest.revision === revision) throw error;
      revision = latest.revision;
      throw new Error("Someone else has just changed these. Cancel to see theirs, or save to keep yours.");
    }
    announceChange();
  }

  openDialog({
    title: "Site settings",
    action: "Save",
    content: () => [
      isOpen("timezone") ? zoneFields(site) : fromFile(`the time zone, ${site.timezone}`),
      isOpen("calendar") ? calendarFields(site) : fromFile("the working days and the jobs a day"),
      isOpen("orders")
        ? tick("Raise work orders, and keep them on this page", { name: "orders", checked: site.orders })
        : fromFile("where work orders go"),
    ],
    submit,
  });
}

/** @param {Site} site */
function zoneFields({ timezone }) {
  const zones = ["UTC", ...Intl.supportedValuesOf("timeZone")].map((value) => html("option", { value }));
  const viewer = Intl.DateTimeFormat().resolvedOptions().timeZone;
  return [
    field("Time zone", "timezone", { value: timezone, list: "zones", required: true, autocomplete: "off" }),
    html("datalist", { id: "zones" }, zones),
    html(
      "p.note",
      `This browser is in ${viewer}. Times with no offset are read in the site's zone, so set it before `,
      "you import records. Those that are stored stay as they were read.",
    ),
  ];
}

/** @param {string} timeZone */
function knownZone(timeZone) {
  try {
    new Intl.DateTimeFormat("en", { timeZone });
  } catch {
    throw new Error(`${timeZone} is no time zone. Choose one from the list, such as Europe/Berlin.`);
  }
  return timeZone;
}

/** @param {Site} site */
function calendarFields({ calendar }) {
  const { working_days, holidays, start, jobs_per_day } = calendar ?? USUAL_CALENDAR;
  const days = DAY_NAMES.map((name) =>
    tick(name, { name: dayKey(name), checked: working_days.includes(dayKey(name)) }),
  );
  return [
    html("div.section.buttons", { role: "group", "aria-label": "Working days" }, days),
    field("The shift starts at", "start", { type: "time", value: start.slice(0, 5), required: true }),
    numberField("Jobs a day, if limited", "jobs_per_day", { value: jobs_per_day, min: 1, step: 1 }),
    field("Holidays", "holidays", {
      value: holidays.toSorted().join(", "),
      placeholder: "2027-12-24, 2027-12-31",
    }),
  ];
}

/** @param {Record<string, string>} values */
function calendarOf(values) {
  const working_days = DAY_NAMES.map(dayKey).filter((key) => values[key]);
  if (!working_days.length) throw new Error("Tick one working day at least.");
  const holidays = (values.holidays ?? "").split(/[\s,;]+/).filter(Boolean);
  const wrong = holidays.find((day) => new Date(day).toJSON()?.slice(0, 10) !== day);
  if (wrong) throw new Error(`The holiday ${wrong} is no date. Write it as 2027-12-24.`);
  const jobs_per_day = values.jobs_per_day ? Number(values.jobs_per_day) : null;
  return { working_days, holidays, start: values.start, jobs_per_day };
}
