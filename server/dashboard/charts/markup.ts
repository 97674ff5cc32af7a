const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

/** Makes text safe in HTML and SVG, between tags and in attributes. XML has no way to hold a control character. */
export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character]).replace(/(?![\t\n\r])\p{Cc}/gu, '\uFFFD');
}
