// Fetches an answer that takes long to work out. The service sends lines of progress before it (page/progress.py).

import { Failure, request } from "./api.js";

/**
 * @template Answer
 * @param {string} path
 * @param {Attributes} parameters
 * @param {AbortSignal} signal
 * @param {(progress: Progress) => void} onProgress
 * @returns {Promise<Answer>}
 */
export async function getWithProgress(path, parameters, signal, onProgress) {
  try {
    const response = await request(path, parameters, signal, { Accept: "application/jsonl" });
    for await (const line of linesOf(response)) {
      const message = JSON.parse(line);
      if (message.failure) throw new Failure(message.failure.status, message.failure.detail);
      if (!message.progress) return message;
      onProgress(message.progress);
    }
  } catch (error) {
    if (error instanceof Failure) throw error;
  }
  throw new Failure(0, "The service does not answer.");
}

/** @param {Response} response */
export async function* linesOf(response) {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
    const lines = (unfinished + chunk.value).split("\n");
    unfinished = lines.pop() ?? "";
    yield* lines;
  }
}
