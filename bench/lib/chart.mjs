const WIDTH = 640;
const LABEL_WIDTH = 80;
const BAR_WIDTH = 470;
const LINE = 24;
const NAMES = { rhythm: 'Rhythm', dbos: 'DBOS', restate: 'Restate' };

/** Panels of horizontal bars, as SVG. Each panel has its own scale, from zero. */
export function drawChart(panels) {
  const shapes = [];
  let y = 0;
  for (const { title, bars } of panels) {
    y += 1.3 * LINE;
    shapes.push(`<text x="12" y="${y}" font-weight="bold">${title}</text>`);
    const longest = Math.max(...bars.map(([, value]) => value));
    for (const [name, value] of bars) {
      y += LINE;
      const width = Math.round((BAR_WIDTH * value) / longest);
      const colour = name === 'rhythm' ? '#2563eb' : '#9ca3af';
      shapes.push(
        `<text x="12" y="${y}">${NAMES[name]}</text>`,
        `<rect x="${LABEL_WIDTH}" y="${y - 14}" width="${width}" height="18" fill="${colour}"/>`,
        `<text x="${LABEL_WIDTH + width + 6}" y="${y}">${value.toLocaleString('en')}</text>`,
      );
    }
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${Math.round(y + LINE)}" font-family="sans-serif" font-size="14">`,
    '<rect width="100%" height="100%" fill="white"/>',
    ...shapes,
    '</svg>\n',
  ].join('\n');
}
