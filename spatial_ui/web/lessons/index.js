// @ts-check
// The parts of the course. Each is fetched when it is first shown, so other screens do not pay for it.

/** @type {Record<string, () => Promise<{default: (host: any, data: any) => void}>>} */
const VIEWS = {
  add_step: () => import("./add_step.js"),
  editor: () => import("./editor.js"),
  exercise: () => import("./exercise.js"),
  game: () => import("./game.js"),
  lesson: () => import("./lesson.js"),
  shelf: () => import("./shelf.js"),
};

/** @type {Record<string, (host: any, data: any) => void>} */
const loaded = {};

/**
 * Once loaded, a view is drawn at once: a new question must be up before its pictures are.
 * @param {HTMLElement} host
 * @param {{data: any}} component
 */
export default async function (host, { data }) {
  loaded[data.view] ??= (await VIEWS[data.view]()).default;
  loaded[data.view](host, data);
}
