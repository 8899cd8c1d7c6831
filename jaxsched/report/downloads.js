
// A schedule as a CSV file, and its lists as a workbook. The page holds too many schedules to carry these ready made.

function save(name, type, parts) {
  const link = element("a", { href: URL.createObjectURL(new Blob(parts, { type })), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

// As in schedules.csv, text that a spreadsheet would take for a formula gets an apostrophe.
function csvField(kind, cell) {
  if (cell === null || kind === "number") return cell ?? "";
  if (kind === "date") return utc(cell).toISOString().slice(0, 19).replace("T", " ");
  const text = /^'*[=+\-@]/.test(cell) ? `'${cell}` : cell;
  return /[",;\t|\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function csvOf(columns) {
  const rows = columns[0].cells.map((_, row) => columns.map(({ kind, cells }) => csvField(kind, cells[row])));
  return [columns.map(({ heading }) => csvField("text", heading)), ...rows].map((row) => `${row.join(",")}\n`);
}

const SPREADSHEET = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
const RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const PACKAGE = "http://schemas.openxmlformats.org/package/2006";
const OFFICE = "application/vnd.openxmlformats-officedocument.spreadsheetml";
const STYLE = { heading: 1, text: 2, date: 3 };
const STYLES = `<styleSheet xmlns="${SPREADSHEET}">
<numFmts count="1"><numFmt numFmtId="164" formatCode="yyyy-mm-dd hh:mm"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font><font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="3"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>
<fill><patternFill patternType="solid"><fgColor rgb="FFEEF2F7"/></patternFill></fill></fills>
<borders count="1"><border/></borders><cellStyleXfs count="1"><xf/></cellStyleXfs>
<cellXfs count="4"><xf/><xf numFmtId="49" fontId="1" fillId="2" applyFont="1" applyFill="1"/>
<xf numFmtId="49" applyNumberFormat="1"/><xf numFmtId="164" applyNumberFormat="1"/></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>`;

const xmlText = (text) => text.replace(/[&<>"]/g, (sign) => `&#${sign.charCodeAt(0)};`);
// A workbook writes a control character as _x0007_, so text that already looks like that is escaped too.
const sheetText = (text) =>
  xmlText(text).replace(
    /[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)/g,
    (sign) => `_x${sign.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0")}_`,
  );
const letters = (at) => (at < 26 ? "" : letters(Math.floor(at / 26) - 1)) + String.fromCharCode(65 + (at % 26));

function cellXml(place, kind, cell) {
  if (cell === null) return "";
  if (kind === "number") return `<c r="${place}"><v>${cell}</v></c>`;
  if (kind === "date") return `<c r="${place}" s="${STYLE.date}"><v>${cell / DAY + 25_569}</v></c>`;
  const text = sheetText(cell.slice(0, 32_767));
  return `<c r="${place}" s="${STYLE[kind]}" t="inlineStr"><is><t xml:space="preserve">${text}</t></is></c>`;
}

function sheetXml(columns) {
  const rowXml = (row, cell) =>
    `<row r="${row}">${columns.map((column, at) => cellXml(letters(at) + row, ...cell(column))).join("")}</row>`;
  const widths = columns.map(({ heading, kind, cells }, at) => {
    const longest = Math.max(heading.length, ...cells.slice(0, 1000).map((cell) => cellText(kind, cell).length));
    return `<col min="${at + 1}" max="${at + 1}" width="${Math.min(longest + 4, 50)}" customWidth="1"/>`;
  });
  const rows = columns[0].cells.map((_, row) => rowXml(row + 2, ({ kind, cells }) => [kind, cells[row]]));
  return `<worksheet xmlns="${SPREADSHEET}"><sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>
<sheetViews><sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>
</sheetView></sheetViews><cols>${widths.join("")}</cols>
<sheetData>${rowXml(1, ({ heading }) => ["heading", heading])}${rows.join("")}</sheetData>
<autoFilter ref="A1:${letters(columns.length - 1)}${rows.length + 1}"/>
<pageSetup paperSize="9" orientation="landscape" fitToHeight="0"/>
<headerFooter><oddHeader>&amp;L&amp;A&amp;R&amp;P / &amp;N</oddHeader></headerFooter></worksheet>`;
}

// `sheets` are pairs of a name and its columns.
function workbookOf(sheets) {
  const each = (text) => sheets.map(([name], i) => text(i + 1, name)).join("");
  const relation = (id, type, target) => `<Relationship Id="${id}" Type="${RELATIONS}/${type}" Target="${target}"/>`;
  const relations = (all) => `<Relationships xmlns="${PACKAGE}/relationships">${all}</Relationships>`;
  const part = (name, type) => `<Override PartName="/xl/${name}.xml" ContentType="${OFFICE}.${type}+xml"/>`;
  const headingRow = (i, name) =>
    `<definedName name="_xlnm.Print_Titles" localSheetId="${i - 1}">'${xmlText(name.replaceAll("'", "''"))}'!$1:$1</definedName>`;
  return zipOf({
    "[Content_Types].xml": `<Types xmlns="${PACKAGE}/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
${part("workbook", "sheet.main")}${part("styles", "styles")}${each((i) => part(`worksheets/sheet${i}`, "worksheet"))}</Types>`,
    "_rels/.rels": relations(relation("book", "officeDocument", "xl/workbook.xml")),
    "xl/workbook.xml": `<workbook xmlns="${SPREADSHEET}" xmlns:r="${RELATIONS}"><bookViews><workbookView/></bookViews>
<sheets>${each((i, name) => `<sheet name="${xmlText(name)}" sheetId="${i}" r:id="rId${i}"/>`)}</sheets>
<definedNames>${each(headingRow)}</definedNames></workbook>`,
    "xl/_rels/workbook.xml.rels": relations(
      each((i) => relation(`rId${i}`, "worksheet", `worksheets/sheet${i}.xml`)) + relation("look", "styles", "styles.xml"),
    ),
    "xl/styles.xml": STYLES,
    ...Object.fromEntries(sheets.map(([, columns], i) => [`xl/worksheets/sheet${i + 1}.xml`, sheetXml(columns)])),
  });
}

const CRC = Uint32Array.from({ length: 256 }, (_, sum) => {
  for (let bit = 0; bit < 8; bit++) sum = sum & 1 ? 0xedb88320 ^ (sum >>> 1) : sum >>> 1;
  return sum;
});

function checksum(bytes) {
  let sum = -1;
  for (const byte of bytes) sum = CRC[(sum ^ byte) & 255] ^ (sum >>> 8);
  return ~sum >>> 0;
}

// The parts of a zip archive of XML files, which are stored without compression. Its records are 16-bit words.
function zipOf(files) {
  const encode = (text) => new TextEncoder().encode(text);
  const wide = (value) => [value & 0xffff, value >>> 16];
  const record = (...values) => Uint8Array.from(values.flat().flatMap((word) => [word & 255, word >>> 8]));
  const size = (parts) => parts.reduce((sum, bytes) => sum + bytes.length, 0);
  const [entries, directory] = [[], []];
  for (const [path, xml] of Object.entries(files)) {
    const name = encode(path);
    const content = encode(`<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n${xml}`);
    // The version, flags, method, time and date (1 January 1980), checksum, both sizes, and two lengths.
    const header = [20, 0, 0, 0, 33, wide(checksum(content)), wide(content.length), wide(content.length), name.length, 0];
    directory.push(record(wide(0x02014b50), 20, ...header, 0, 0, 0, wide(0), wide(size(entries))), name);
    entries.push(record(wide(0x04034b50), ...header), name, content);
  }
  const count = directory.length / 2;
  const end = record(wide(0x06054b50), 0, 0, count, count, wide(size(directory)), wide(size(entries)), 0);
  return [...entries, ...directory, end];
}
