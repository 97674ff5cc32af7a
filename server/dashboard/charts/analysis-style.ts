/** Every rule is under `.analysis`, so that the report can sit inside another page. */
export const ANALYSIS_STYLE = `
.analysis {
  color-scheme: light dark;
  --page: #fff; --card: #f6f7f9; --ink: #1b2028; --faint: #5b6572; --line: #dde1e7;
  --series-0: #2f6fd0; --series-1: #d9730d; --series-2: #12977e;
  --critical: #c0262d; --warning: #8f5c00; --info: #5b6572;
  background: var(--page); color: var(--ink); font: 14px/1.5 system-ui, sans-serif;
}
@media (prefers-color-scheme: dark) {
  .analysis {
    --page: #14171c; --card: #1d2229; --ink: #e4e8ee; --faint: #9aa5b3; --line: #333b46;
    --series-0: #5b9bf5; --series-1: #f0983a; --series-2: #3cc7a9;
    --critical: #ff8080; --warning: #f0be55; --info: #9aa5b3;
  }
}
.analysis article { max-width: 1120px; margin: auto; padding: 24px 16px; overflow-wrap: anywhere; }
.analysis h1 { font-size: 24px; margin: 0; }
.analysis h2 { font-size: 18px; margin: 32px 0 4px; padding-top: 16px; border-top: 1px solid var(--line); }
.analysis p { margin: 4px 0; color: var(--faint); }
.analysis a { color: var(--series-0); text-decoration: none; }
.analysis nav { display: flex; flex-wrap: wrap; gap: 4px 16px; margin-top: 8px; }
.analysis ul { list-style: none; margin: 8px 0; padding: 0; }
.analysis li { display: grid; grid-template-columns: 72px 1fr auto; gap: 12px; padding: 4px 0; }
.analysis .critical { color: var(--critical); }
.analysis .warning { color: var(--warning); }
.analysis .info { color: var(--info); }
.analysis .charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 320px), 1fr)); gap: 12px; margin: 12px 0; }
.analysis figure { margin: 0; padding: 12px; border-radius: 6px; background: var(--card); }
.analysis .wide { grid-column: 1 / -1; overflow-x: auto; }
.analysis .wide svg { max-width: none; }
.analysis figcaption { display: flex; flex-wrap: wrap; gap: 0 12px; align-items: baseline; margin-bottom: 8px; }
.analysis figcaption b { margin-right: auto; }
.analysis figcaption span { font-size: 12px; color: var(--faint); }
.analysis figcaption i { display: inline-block; width: 9px; height: 9px; margin-right: 4px; }
.analysis svg { display: block; max-width: 100%; height: auto; overflow: visible; }
.analysis text { font-size: 11px; fill: var(--ink); pointer-events: none; }
.analysis text.figure { font-size: 10px; fill: var(--faint); }
.analysis text.cell { font-size: 9px; }
.analysis .grid { stroke: var(--line); }
.analysis .series-0 { fill: var(--series-0); background: var(--series-0); }
.analysis .series-1 { fill: var(--series-1); background: var(--series-1); }
.analysis .series-2 { fill: var(--series-2); background: var(--series-2); }
.analysis summary { margin: 8px 0; cursor: pointer; font-weight: 600; }
.analysis summary span { font-weight: 400; color: var(--faint); }
.analysis .rows { max-height: 420px; width: fit-content; max-width: 100%; overflow: auto; }
.analysis table { border-collapse: collapse; color: inherit; font-size: 13px; font-variant-numeric: tabular-nums; }
.analysis th, .analysis td { max-width: 320px; padding: 3px 12px; overflow: hidden; text-align: left; text-overflow: ellipsis; white-space: nowrap; border-bottom: 1px solid var(--line); }
.analysis th { position: sticky; top: 0; background: var(--card); }
.analysis .number { text-align: right; }
`;
