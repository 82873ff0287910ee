// @ts-check
// What the browser keeps: progress, answers, scores and the draft. None of it reaches the server.

/** @type {Map<string, string>} Stands in where the browser refuses to store, until the tab is reloaded. */
const unstored = new Map();

/**
 * @template {object} T
 * @param {string} name
 * @param {T} empty Its fields fill in whatever is not stored.
 * @returns {T}
 */
export function recall(name, empty) {
  try {
    return { ...empty, ...JSON.parse(unstored.get(name) ?? localStorage.getItem(`spillover ${name}`) ?? "{}") };
  } catch {
    return empty;
  }
}

/**
 * @param {string} name
 * @param {object} value
 * @returns {boolean} Whether it will survive a reload.
 */
export function remember(name, value) {
  try {
    localStorage.setItem(`spillover ${name}`, JSON.stringify(value));
    unstored.delete(name);
    return true;
  } catch {
    unstored.set(name, JSON.stringify(value));
    return false;
  }
}

/**
 * `answers` holds the setting `answer` of each step, by the step's id.
 * @param {string} name
 * @returns {{answers: Record<string, number>, last: number, finished: boolean}}
 */
export const progressOf = (name) => recall(`lesson ${name}`, { answers: {}, last: 1, finished: false });

/** @typedef {{answer: string | number, shown: string, question: string, link: string}} Given */

/**
 * @param {string} name
 * @param {string} variant
 * @returns {{answers: Record<string, Given>, typed: Record<string, string>}}
 */
export const workOf = (name, variant) => recall(`exercise ${name} ${variant}`, { answers: {}, typed: {} });
