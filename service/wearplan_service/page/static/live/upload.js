// Sends a file to the service, or undoes an import, and follows the progress.

import { counted, percent } from "../format.js";
import { Failure } from "./api.js";
import { credentials, reasonIn } from "./write.js";

/**
 * @param {File} file
 * @param {File[]} others the files that were dropped with it, which may give its parts
 * @param {Attributes} options the parameters of `POST /v1/files`
 * @param {(words: string) => void} progress
 * @returns {Promise<ImportReport>}
 */
export function upload(file, others, options, progress) {
  const beside = JSON.stringify(Object.fromEntries(others.map(({ name, size }) => [`./${name}`, size])));
  const given = Object.entries({ ...options, beside, name: file.name.slice(-200) }).filter(
    ([, value]) => value,
  );
  const query = new URLSearchParams(given.map(([name, value]) => [name, `${value}`]));
  return follow("POST", `v1/files?${query}`, new Blob([file, ...others]), progress);
}

/**
 * @param {string} id
 * @param {boolean} check
 * @param {(words: string) => void} progress
 * @returns {Promise<ImportOutcome>}
 */
export async function undoImport(id, check, progress) {
  const outcome = await follow("DELETE", `v1/imports/${id}?check=${check}`, null, progress);
  if (outcome.problem) throw new Error(outcome.problem);
  return outcome;
}

/**
 * Unlike `fetch`, an XMLHttpRequest tells how much of the file has gone.
 * @param {string} method
 * @param {string} path
 * @param {Blob | null} file
 * @param {(words: string) => void} progress
 * @returns {Promise<ImportReport>}
 */
function follow(method, path, file, progress) {
  const request = new XMLHttpRequest();
  request.open(method, path);
  const headers = {
    ...credentials(),
    Accept: "application/jsonl",
    "Content-Type": "application/octet-stream",
  };
  for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);

  request.upload.onprogress = ({ loaded, total }) =>
    progress(loaded < total ? `Sending: ${percent(loaded / total)} of ${counted(total, "byte")}` : "Reading");
  request.onprogress = () => {
    const { progress: words } = parsed(request.responseText.split("\n").at(-2));
    if (words) progress(words);
  };
  return new Promise((resolve, reject) => {
    const lost = new Failure(
      0,
      "The service did not answer to the end. The list of imports shows what it holds.",
    );
    request.onerror = () => reject(lost);
    request.onload = () => {
      const last = parsed(request.responseText.trimEnd().split("\n").at(-1));
      if (request.status !== 200) reject(new Failure(request.status, reasonIn(last, request.status)));
      else if (last.events) resolve(last);
      else reject(lost);
    };
    request.send(file);
  });
}

/** @param {string} [line] */
function parsed(line = "") {
  try {
    return JSON.parse(line);
  } catch {
    return {};
  }
}
