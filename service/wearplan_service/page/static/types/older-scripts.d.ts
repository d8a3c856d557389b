// What the checked scripts use of the scripts that are not checked. These only describe: the code is in those.

type Content = Node | string | number | boolean | null | undefined | Content[];
type Attributes = Record<string, unknown>;

interface Column<Row> {
  title: string;
  cell: (row: Row) => Content;
  numeric?: boolean;
  minor?: boolean;
}

interface Axis {
  title?: string;
  from: number;
  to: number;
  log?: boolean;
  label?: (value: number) => string;
  ticks?: (from: number, to: number, count: number) => [number, string][];
}

interface Plot {
  x: (value: number) => number;
  y: (value: number) => number;
  bottom: number;
}

interface Hooks {
  redraw: () => void;
  refresh: () => void;
}

declare module "*/dom.js" {
  export function html(selector: string, ...content: (Attributes | Content)[]): HTMLElement;
  export function svg(selector: string, ...content: (Attributes | Content)[]): SVGElement;
  export function show(parent: Element, ...content: Content[]): void;
}

declare module "*/format.js" {
  export const NONE: string;
  export function number(value: number | null | undefined): string;
  /** An estimate to three figures. */
  export function rounded(estimate: number | null | undefined): number | null;
  export function exact(value: number | null | undefined): string;
  export function money(value: number | null | undefined): string;
  export function plural(unit: string | null): string;
  export function amount(value: number | null | undefined, unit: string | null): string;
  export function exactAmount(value: number | null | undefined, unit: string | null): string;
  export function counted(count: number, noun: string, nouns?: string): string;
  export function range(span: Span, written?: (value: number) => string): string;
  export function percent(share: number): string;
  export function chance(value: number | null | undefined): string;
  export function withUnit(label: string, unit: string | null): string;
  export function byName(one: string, other: string): number;
}

declare module "*/dates.js" {
  type Time = string | number | null | undefined;
  export function date(time: Time): string;
  export function moment(time: Time): string;
  export function timeOfDay(time: Time): string;
  export function asOf(time: Time): string;
  /** In the zone of the settings, as a date and time field holds it: 2026-03-01T10:00. */
  export function localTime(time: Time): string;
}

declare module "*/links.js" {
  export function address(view: string, name: string, more?: Record<string, string>): string;
  export function link(view: string, name: string): HTMLElement;
}

declare module "*/api.js" {
  export class Failure extends Error {
    constructor(status: number, message: string);
    status: number;
  }
  export const token: { get(): string | null; set(text: string): void };
  export function get<Data>(path: string, parameters: Attributes, signal?: AbortSignal): Promise<Data>;
}

declare module "*/blocks.js" {
  export function heading(
    about: { trail?: Content; title: string; note?: Content },
    ...beside: Content[]
  ): Node;
  export function card(
    about: { title: string; note?: Content; tools?: Content; wide?: boolean; level?: number },
    ...content: Content[]
  ): HTMLElement;
  export function cards(...content: Content[]): HTMLElement;
  export function tiles(
    ...figures: ({ label: string; value: string; unit?: string; notes?: Content[]; tone?: string } | false)[]
  ): HTMLElement;
  export function badge(tone: string, text: string): HTMLElement;
  export function empty(...words: Content[]): HTMLElement;
  export function code(text: string): HTMLElement;
  export function message(title: string, ...content: Content[]): HTMLElement;
}

declare module "*/table.js" {
  export function table<Row>(about: {
    label: string;
    columns: (Column<Row> | false)[];
    rows: Row[];
    key?: (row: Row) => string;
    all?: AllRows;
  }): Content;
  export function under(...content: Content[]): HTMLElement;
  export class Pages {
    constructor(size: number, turned: () => void, name?: string);
    offset: number;
    readonly wanted: { offset: number; limit: number };
    fit(total: number): boolean;
    of<Row>(rows: Row[]): Row[];
    controls(total: number): Content;
  }
}

declare module "*/positions.js" {
  export const ASSET: Column<Place>;
  export const PART: Column<Place>;
  export const DUE: Column<Due>;
  export const AGE: Column<Due>;
  export function placeKey(place: Place): string;
}

declare module "*/chart.js" {
  export function chart(picture: {
    says: string;
    x: Axis;
    y: Axis;
    height?: number;
    scattered?: boolean;
    marks: (plot: Plot) => Content;
    notes?: (plot: Plot) => Content;
    readings?: { x: number; y: number; lines: Content[] }[];
  }): HTMLElement;
  export function legend(...entries: ([string, Content] | false)[]): HTMLElement;
}

declare module "*/marks.js" {
  export function line(plot: Plot, kind: string, xs: number[], ys: number[]): SVGElement;
  export function band(plot: Plot, kind: string, xs: number[], lows: number[], highs: number[]): SVGElement;
  export function flag(plot: Plot, kind: string, value: number, label: string, row?: number): Content;
}

declare module "*/scale.js" {
  export function roundUp(value: number): number;
}

declare module "*/timeline.js" {
  export const EVENT_WORDS: Record<string, string>;
}
