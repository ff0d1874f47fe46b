// The look of the pages. The colours of the series stay apart under red-green colour blindness.

export const COLOUR = {
  rohcd: 'var(--rohcd)',
  bundled: 'var(--bundled)',
  plain: 'var(--plain)',
  thesis: 'var(--thesis)',
  rohcLib: 'var(--rohc-lib)',
  lost: 'var(--lost)',
  faulty: 'var(--faulty)',
  feedback: 'var(--feedback)',
};

export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f6f7f9; --card: #fff; --text: #1b2330; --muted: #596474; --line: #e0e4ea;
  --rohcd: #1668c7; --bundled: #5fb8e6; --plain: #8b95a3; --thesis: #8a5cc2; --rohc-lib: #cf6a0a;
  --lost: #e0a030; --faulty: #cc2f45; --feedback: #12907a;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0f1319; --card: #181e27; --text: #e4e8ee; --muted: #9aa5b4; --line: #2b3441;
    --rohcd: #549df5; --bundled: #a9e0f7; --thesis: #b590e6; --rohc-lib: #f0963e;
    --faulty: #f56b7e; --feedback: #3cc4ab;
  }
}
* { box-sizing: border-box; }
body {
  margin: 0; background: var(--page); color: var(--text);
  font: 15px/1.5 system-ui, 'Segoe UI', Roboto, 'Liberation Sans', sans-serif;
}
main { max-width: 960px; margin: 0 auto; padding: 32px 20px 48px; }
h1 { margin: 0 0 8px; font-size: 28px; line-height: 1.2; overflow-wrap: anywhere; }
h2 { margin: 0 0 4px; font-size: 18px; }
h3 { margin: 12px 0 0; font-size: 14px; }
p { margin: 0 0 12px; overflow-wrap: anywhere; }
.command { margin: 0 0 4px; color: var(--rohcd); font-weight: 600; }
.lead { font-size: 17px; }
section > p, dt, th, .tile span { color: var(--muted); }
section, .tile { background: var(--card); border: 1px solid var(--line); border-radius: 10px; }
section { margin-top: 16px; padding: 20px 24px; }
section > :last-child { margin-bottom: 0; }
.tiles, .panels { display: grid; gap: 12px; }
.tiles { grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)); margin-top: 20px; }
.panels { grid-auto-flow: column; grid-auto-columns: 1fr; margin-bottom: 12px; }
.tile { padding: 14px 16px; }
.tile b { display: block; font-size: 24px; line-height: 1.3; }
.tile span { display: block; font-size: 13px; }
dl { display: grid; grid-template-columns: auto 1fr; gap: 4px 20px; margin: 8px 0 12px; }
dd { margin: 0; overflow-wrap: anywhere; }
.table { margin: 8px 0 12px; overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 6px 0 6px 14px; text-align: right; vertical-align: top; }
th { font-weight: 600; vertical-align: bottom; }
td { border-top: 1px solid var(--line); white-space: nowrap; }
.text { text-align: left; white-space: normal; }
tr > :first-child { padding-left: 0; }
pre { margin: 0; padding: 14px 16px; overflow-x: auto; background: var(--page); border-radius: 6px; font-size: 13px; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 18px; margin: 0 0 8px; padding: 0; list-style: none; font-size: 13px; }
.legend i { display: inline-block; width: 11px; height: 11px; margin: 0 6px -1px 0; border-radius: 3px; }
svg { display: block; width: 100%; height: auto; font-family: inherit; }
.narrow { display: none; }
.narrow svg { max-width: 460px; }
@media (max-width: 720px) {
  main { padding: 20px 10px 32px; }
  section { padding: 16px 12px; }
  h1 { font-size: 22px; }
  .tile { padding: 10px 12px; }
  .tile b { font-size: 19px; }
  table, tbody { display: block; font-size: 12px; }
  tr { display: grid; grid-template-columns: repeat(var(--columns), minmax(0, 1fr)); padding: 5px 0; }
  tr + tr { border-top: 1px solid var(--line); }
  th, td { padding: 1px 0 1px 4px; border: 0; }
  tr > :not(.text) { display: flex; justify-content: flex-end; white-space: nowrap; }
  th { font-size: 11px; }
  tr > .text { grid-column: 1 / -1; overflow-wrap: anywhere; }
  .panels { grid-auto-flow: row; }
  .wide { display: none; }
  .narrow { display: block; }
}
`;
