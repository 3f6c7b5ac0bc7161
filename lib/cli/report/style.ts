import { Markup } from './markup.js';

export const style = new Markup(`
:root { --page: #f4f5f8; --card: #fff; --ink: #1c2330; --soft: #5d6778; --rule: #e6e9ef; --up: #2f6fd0; --down: #ee7d22 }
* { box-sizing: border-box }
body { max-width: 1200px; margin: 0 auto; padding: 24px; background: var(--page); color: var(--ink);
  font: 14px/1.45 system-ui, "Segoe UI", Roboto, "Liberation Sans", sans-serif; overflow-wrap: anywhere }
h1 { margin: 0 0 2px; font-size: 24px }
h2 { margin: 0 0 6px; font-size: 15px }
h3 { margin: 4px 0 6px; font-size: 13px }
p { margin: 0; color: var(--soft) }
small { margin-left: 6px; color: var(--soft); font-size: 12px; font-weight: 400 }
main { display: grid; grid-template-columns: repeat(8, minmax(0, 1fr)); gap: 14px; margin-top: 16px }
section { grid-column: span 3; padding: 14px 16px; border: 1px solid var(--rule); border-radius: 10px; background: var(--card) }
.half { grid-column: span 4 }
.wide { grid-column: span 5 }
#scores { grid-row: span 2 }
#loadings { grid-column: 1 / -1 }
#loadings > div { display: grid; grid-template-columns: repeat(auto-fit, minmax(240px, 1fr)); gap: 8px 28px }
@media (max-width: 820px) { body { padding: 12px } section[id] { grid-column: 1 / -1 } }
svg { display: block; width: 100% }
svg text { fill: var(--soft); font-size: 12px }
svg .title { fill: var(--ink) }
.grid { stroke: var(--rule) }
.axis { fill: none; stroke: #aab1bd }
.line { fill: none; stroke: var(--up); stroke-width: 2; stroke-linejoin: round }
.limit { fill: none; stroke: var(--ink); stroke-dasharray: 5 4; opacity: .6; pointer-events: none }
.mark { fill: var(--up) }
.points { fill-opacity: .78; stroke: var(--card); stroke-width: .5 }
.points :hover { fill-opacity: 1; stroke: var(--ink); stroke-width: 1.5 }
ul { display: flex; flex-wrap: wrap; gap: 2px 16px; margin: 8px 0 0; padding: 0; list-style: none; font-size: 13px }
li i { display: inline-block; width: 10px; height: 10px; margin-right: 5px; border-radius: 50% }
table { width: 100%; max-width: 520px; border-collapse: collapse; table-layout: fixed; font-size: 13px }
th { width: 46%; overflow: hidden; font-weight: 400; text-align: left; text-overflow: ellipsis; white-space: nowrap }
td { padding: 1px 0; background: linear-gradient(#aab1bd, #aab1bd) center / 1px 100% no-repeat }
td:last-child { width: 44px; background: none; color: var(--soft); font-variant-numeric: tabular-nums; text-align: right }
td i { display: block; height: 11px }
.figures { max-width: none; table-layout: auto; overflow-wrap: normal }
.figures th { width: 38%; max-width: 0 }
.figures tbody td { white-space: nowrap }
.figures td, .figures td:last-child { width: auto; padding: 3px 0 3px 8px; background: none; color: inherit; font-variant-numeric: tabular-nums; text-align: right }
.figures tr { border-top: 1px solid var(--rule) }
.figures thead tr { border: 0; color: var(--soft) }
.up { margin-left: 50%; background: var(--up) }
.down { margin: 0 50% 0 auto; background: var(--down) }
`);
