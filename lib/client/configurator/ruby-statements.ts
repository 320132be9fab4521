export interface Statement {
  line: number;
  text: string;
}

// White space includes the byte-order mark and the no-break spaces that web pages put in copied code.
const TOKEN = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|#.*|[^\S\n]+|[^]/g;

/** Splits Ruby source into statements without comments. An assignment may span lines, as a list does. */
export function statementsOf(source: string): Statement[] {
  const text = source
    .replace(/\r\n?|[\u0085\u2028\u2029]/g, '\n')
    .replace(/[\u200b-\u200d\u2060]/g, '')
    .replace(/^=begin\b[^]*?(?:^=end\b.*|$(?![^]))/gm, (comment) => comment.replace(/.+/g, ''));
  const statements: Statement[] = [];
  let [line, start, depth, current, last] = [1, 1, 0, '', ''];
  const end = () => {
    if (last) statements.push({ line: start, text: current.trim() });
    [depth, current, last] = [0, '', ''];
  };
  for (const [token] of `${text}\n`.matchAll(TOKEN)) {
    if (token === '\n') {
      line++;
      if (current.startsWith('@') && (depth > 0 || /[=*+,\\]/.test(last))) current += ' ';
      else end();
    } else if (token === ';') end();
    else if (/^\s/.test(token)) current += last ? ' ' : '';
    else if (!token.startsWith('#')) {
      // An unclosed bracket must not swallow the settings after it.
      if (token === '@' && depth > 0 && line > start) end();
      if (!last) start = line;
      depth += '[('.includes(token) ? 1 : '])'.includes(token) ? -1 : 0;
      current += token === '\\' ? '' : token;
      last = token;
    }
  }
  end();
  return statements;
}
