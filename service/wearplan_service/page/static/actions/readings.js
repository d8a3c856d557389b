// Enters a reading, takes one back, and sets a signal's limit.

import { localTime, moment } from "../dates.js";
import { html } from "../dom.js";
import { exact } from "../format.js";
import { announceChange, send } from "../live/write.js";
import { choice, field, numberField, openDialog } from "../views/forms.js";
import { changeTerms } from "./terms.js";

/** A reading is scored in the background, and nothing is published for a unit that is not yet due. */
const LOOK_AGAIN = [0, 1500, 4000, 10_000];

function saved() {
  for (const delay of LOOK_AGAIN) setTimeout(announceChange, delay);
}

/** @param {{part: string, position: string | null}} place */
export const placeName = ({ part, position }) => (position ? `${part}, ${position}` : part);

/**
 * @param {string} asset
 * @param {{part: string, position: string | null}[]} places
 * @param {string[]} names the signals that the asset has had
 * @param {ShownSignal} [signal] the one that the form starts with
 */
export function enterReading(asset, places, names, signal) {
  let [place] = places;
  const now = new Date();
  const options = places.map(
    (each, index) => /** @type {[string, string]} */ ([`${index}`, placeName(each)]),
  );
  const choose = (/** @type {string} */ index) => {
    place = places[Number(index)];
  };
  openDialog({
    title: `Enter a reading on ${asset}`,
    action: "Save",
    content: () => [
      places.length > 1 && choice("Part", options, `${places.indexOf(place)}`, choose),
      field("Signal", "signal", {
        required: true,
        maxlength: 200,
        list: "signal-names",
        value: signal?.name,
      }),
      html(
        "datalist",
        { id: "signal-names" },
        names.map((value) => html("option", { value })),
      ),
      numberField("Value", "value", { required: true, min: null, autofocus: Boolean(signal) }),
      field("When", "time", { type: "datetime-local", required: true, value: localTime(now.getTime()) }),
    ],
    doubts: ({ signal: name, value }) => [
      ...misspelt(name, names),
      ...(name === signal?.name ? slipped(Number(value), signal) : []),
    ],
    async submit({ signal: name, value, time }) {
      // Fractions of a second keep a corrected reading apart from the one taken back, which is void for good.
      const typed = `${time}:00.${`${now.getMilliseconds() || 1}`.padStart(3, "0")}`;
      const when = time === localTime(now.getTime()) ? now.toISOString() : typed;
      const { part, position } = place;
      await send("POST", "v1/readings", {
        asset,
        part,
        position,
        time: when,
        values: { [name]: Number(value) },
      });
      saved();
    },
  });
}

/**
 * @param {string} name
 * @param {string[]} names
 * @returns {Doubt[]}
 */
function misspelt(name, names) {
  if (!names.length || names.includes(name)) return [];
  const fixes = names.slice(0, 3).map((signal) => ({ label: `Use ${signal}`, values: { signal } }));
  return [{ words: `This asset has no signal named ${name} yet.`, fixes }];
}

/**
 * @param {number} value
 * @param {ShownSignal} signal
 * @returns {Doubt[]}
 */
function slipped(value, { readings }) {
  const last = readings.findLast(({ fault }) => !fault)?.value ?? 0;
  const places = Math.log10(value / last);
  if (!Number.isFinite(places) || Math.abs(places) < 0.8) return [];
  const meant = `${Number((value / 10 ** Math.round(places)).toPrecision(12))}`;
  const fixes = [{ label: `Use ${meant}`, values: { value: meant } }];
  return [{ words: `The last reading was ${exact(last)}, so the decimal point may have slipped.`, fixes }];
}

/**
 * @param {string} asset
 * @param {ShownSignal} signal
 */
export function takeBack(asset, { part, position, name, readings }) {
  const newest = readings.slice(-50).reverse();
  let [reading] = newest;
  const options = newest.map(
    ({ time, value }, index) =>
      /** @type {[string, string]} */ ([`${index}`, `${exact(value)} on ${moment(time)}`]),
  );
  const choose = (/** @type {string} */ index) => {
    reading = newest[Number(index)];
  };
  openDialog({
    title: `Take back a reading of ${name}`,
    action: "Take back",
    content: () => choice("Reading", options, `${newest.indexOf(reading)}`, choose),
    async submit() {
      await send("POST", "v1/readings", {
        asset,
        part,
        position,
        time: reading.at,
        values: { [name]: null },
      });
      saved();
    },
  });
}

/**
 * @param {string} part
 * @param {{name: string, limit: number | null}} signal
 */
export function setLimit(part, { name, limit }) {
  const about = `Every ${part} counts as failed when its ${name} rises or falls to this. Leave it empty for none.`;
  openDialog({
    title: `Set the limit of ${name}`,
    action: "Save",
    content: () => [html("p.note", about), numberField("Limit", "limit", { min: null, value: limit })],
    async submit(values) {
      const given = "limit" in values ? Number(values.limit) : null;
      await changeTerms({ [part]: { signals: { [name]: { limit: given } } } });
      saved();
    },
  });
}
