/** What a table of an uploaded file may give besides its records. */
interface FileTable {
  /** Every refused row: its number, the reason, and its cells. */
  refused: string[][];
  attributes: string[];
  likely_attributes: string[];
  likely_size: string | null;
  proposed_terms: { part: string; terms: Record<string, number>; why: string }[];
}
