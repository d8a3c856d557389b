// Sends a file to the service, and follows its progress.

import { counted, percent } from "../format.js";
import { Failure } from "./api.js";
import { credentials, reasonIn } from "./write.js";

/**
 * Unlike `fetch`, an XMLHttpRequest tells how much of the file has gone.
 * @param {File} file
 * @param {{check: boolean, amend: boolean, mapping: Attributes}} options
 * @param {(words: string) => void} progress
 * @returns {Promise<FileReport>}
 */
export function upload(file, { check, amend, mapping }, progress) {
  const query = { name: file.name.slice(-200), check: `${check}`, amend: `${amend}` };
  const request = new XMLHttpRequest();
  request.open("POST", `v1/files?${new URLSearchParams({ ...query, mapping: JSON.stringify(mapping) })}`);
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
    const lost = new Failure(0, "The service did not answer to the end. It is safe to send the file again.");
    request.onerror = () => reject(lost);
    request.onload = () => {
      const last = parsed(request.responseText.trimEnd().split("\n").at(-1));
      if (request.status !== 200) reject(new Failure(request.status, reasonIn(last, request.status)));
      else if (last.tables) resolve(last);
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
