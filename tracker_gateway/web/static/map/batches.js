// Many small questions, asked as a few requests.

/**
 * A function that asks one question. Those asked in the same moment go out together, `most` at a
 * time. If a request fails, its questions are answered with `undefined`.
 * @template Question, Answer
 * @param {number} most
 * @param {(questions: Question[]) => Promise<Answer[]>} ask
 * @returns {(question: Question) => Promise<Answer | undefined>}
 */
export function inBatches(most, ask) {
  /** @type {{question: Question, resolve: (answer: Answer | undefined) => void}[]} */
  const waiting = [];
  let isAsking = false;

  async function askAll() {
    while (waiting.length) {
      const batch = waiting.splice(0, most);
      const answers = await ask(batch.map(({ question }) => question)).catch(() => []);
      for (const [index, { resolve }] of batch.entries()) resolve(answers[index]);
    }
    isAsking = false;
  }

  return (question) =>
    new Promise((resolve) => {
      waiting.push({ question, resolve });
      if (!isAsking) queueMicrotask(askAll);
      isAsking = true;
    });
}

/** @param {{lat: number, lon: number}} point */
export const asParameter = ({ lat, lon }) => `${lat.toFixed(5)},${lon.toFixed(5)}`;
