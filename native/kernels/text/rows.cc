#include "kernels/text/rows.h"

#include <cmath>
#include <functional>
#include <limits>
#include <string>

#include "kernels/text/decimal-avx2.h"

namespace rankwise {
namespace {

using decimal::Byte;

struct Field {
  Treatment treatment;
  int32_t width;
  // How many fields from this one on hold one number each.
  int32_t run;

  bool isPacked() const { return treatment == Treatment::words || treatment == Treatment::labels; }
};

struct Dialect {
  std::vector<Field> fields;
  int delimiter, mark;
  bool allowsGaps;
  std::vector<double> suspects;
  // The bytes that end a cell outside quotes.
  std::array<bool, 256> stops = [this] {
    std::array<bool, 256> ends{};
    ends['\t'] = delimiter == ' ';
    ends[delimiter] = ends['\n'] = ends['\r'] = true;
    return ends;
  }();
};

// Without its quotes and padding.
struct Cell {
  Byte *begin, *end;
  bool isQuoted;
};

constexpr size_t wordsPerListing = 5;

// What one thread leaves for the caller. `texts` has the cells of the packed fields, row by row.
struct Leavings {
  std::vector<int32_t> listed;
  std::vector<Cell> texts;
};

Byte* find(Byte* at, Byte* end, int byte) { return static_cast<Byte*>(std::memchr(at, byte, end - at)); }

// Whether the character with this first byte may be one that JavaScript trims.
bool mayBeSpace(uint8_t lead) { return lead <= ' ' || lead == 0xc2 || (lead >= 0xe1 && lead <= 0xe3) || lead == 0xef; }

// Whether a cell has no doubled quote, no space to trim, and no apostrophe that guards a formula.
bool standsAsItIs(Cell cell) {
  if (*cell.begin == '\'') return false;
  if (cell.isQuoted) return find(cell.begin, cell.end, '"') == nullptr;
  Byte* last = cell.end - 1;
  while (last > cell.begin && *last >> 6 == 2) last--;
  return !mayBeSpace(*cell.begin) && !mayBeSpace(*last);
}

// In some notation. A date is none, for the hyphen after its digits.
bool mayBeNumber(Cell cell) {
  bool hasDigits = false;
  for (Byte* at = cell.begin; at < cell.end; at++) {
    const bool isMark = *at <= ' ' || *at == '\'' || (*at >= '+' && *at <= '.') || *at >= 0x80;
    const bool isExponent = (*at | ' ') == 'd' || (*at | ' ') == 'e';
    if (decimal::isDigit(*at)) hasDigits = true;
    else if (!(isMark || isExponent) || (*at == '-' && hasDigits && decimal::isDigit(at[-1]))) return false;
  }
  return hasDigits;
}

// Reads one thread's lines. A method that returns a position returns null if the line is not plain.
// One that `isWide` needs AVX2, and lines that have `decimal::margin` on each side.
template <class T, bool isWide>
class LineReader {
 public:
  LineReader(const Dialect& dialect, Span<uint8_t> text, Leavings& leavings)
      : dialect_(dialect),
        text_(text.data),
        textEnd_(text.data + text.size),
        leavings_(leavings),
        bySpaces_(dialect.delimiter == ' '),
        // Outside quotes, a comma that parts the fields is no decimal mark.
        bareMark_(dialect.mark == dialect.delimiter ? -1 : dialect.mark) {}

  // `end` is at the line's LF.
  bool read(Index row, Byte* at, Byte* end, T* out) {
    if (end > at && end[-1] == '\r') end--;
    end_ = end;
    const Field* const last = &dialect_.fields.back();
    bool isFilled = false;
    for (const Field* field = dialect_.fields.data();; field++) {
      if (field->run > 0) {
        const Index count = readNumbers(at, field->run, out);
        if (at > end && count > 0) return field + count - 1 == last;
        isFilled |= count > 0;
        field += count;
        out += count;
        if (field > last) return bySpaces_ && afterPadding(at, end) == end;
      }
      Cell cell{};
      Byte* const stop = split(at, cell);
      if (stop == nullptr || !take(cell, row, field, out)) return false;
      isFilled |= field->treatment == Treatment::parse && cell.end > cell.begin;
      if (field == last) return isFilled && afterPadding(stop, end) == end;
      if (stop == end) return false;
      at = stop + 1;
      out += field->width;
    }
  }

 private:
  // The short cut: reads up to `most` numbers that have no padding, and moves `from` past the byte after each.
  Index readNumbers(Byte*& from, Index most, T* out) const {
    const int delimiter = dialect_.delimiter, mark = dialect_.mark, bareMark = bareMark_;
    Byte *at = from, *const end = end_;
    T *next = out, *const full = out + most;
    do {
      // The byte at the line's end stops a number, so the scan may look past it.
      Byte* stop = nullptr;
      if (*at == '"') {
        stop = number(at + 1, mark, *next);
        if (stop == nullptr || *stop++ != '"') break;
      } else {
        stop = number(at, bareMark, *next);
        if (stop == nullptr) break;
      }
      if (*stop != delimiter) {
        if (stop == end) at = end + 1, next++;
        break;
      }
      at = stop + 1;
    } while (++next < full);
    from = at;
    return next - out;
  }

  bool pads(uint8_t byte) const { return byte == ' ' || (byte == '\t' && dialect_.delimiter != '\t'); }

  Byte* afterPadding(Byte* at, Byte* end) const {
    while (at < end && pads(*at)) at++;
    return at;
  }

  Byte* number(Byte* at, int mark, T& out) const {
    double value = 0;
    Byte* stop = nullptr;
    if constexpr (isWide) stop = decimal::scanUsual(at, textEnd_, mark, value);
    if (stop == nullptr) return isWide ? rareNumber(at, mark, out) : anyNumber(at, mark, out);
    out = static_cast<T>(value);
    return hasSuspects_ && isSuspect(value) ? nullptr : stop;
  }

  Byte* anyNumber(Byte* at, int mark, T& out) const {
    double value = 0;
    Byte* const stop = decimal::scan(at, textEnd_, mark, value);
    if (stop == nullptr || std::abs(value) > std::numeric_limits<T>::max() || isSuspect(value)) return nullptr;
    out = static_cast<T>(value);
    return stop;
  }

  // Out of line, it leaves the registers to the usual numbers.
  [[gnu::noinline]] Byte* rareNumber(Byte* at, int mark, T& out) const { return anyNumber(at, mark, out); }

  bool isSuspect(double value) const {
    for (const double suspect : dialect_.suspects) {
      if (value == suspect) return true;
    }
    return false;
  }

  // Finds the cell that starts at `at`, and returns the position of the delimiter or the line's end.
  Byte* split(Byte* at, Cell& cell) const {
    at = afterPadding(at, end_);
    if (at < end_ && *at == '"') return splitQuoted(at + 1, cell);
    Byte* stop = at;
    // A vector without quotes may have the delimiter in it.
    if (at < end_ && (*at == '[' || *at == '{')) stop = afterVector(at);
    // The line's end stops it, and so does a CR, which ends a line that is not plain.
    while (!dialect_.stops[*stop]) stop++;
    if (stop < end_ && *stop == '\r') return nullptr;
    cell = {at, stop, false};
    while (cell.end > at && pads(cell.end[-1])) cell.end--;
    return bySpaces_ && stop == at ? nullptr : stop;
  }

  Byte* splitQuoted(Byte* begin, Cell& cell) const {
    Byte* quote = find(begin, end_, '"');
    while (quote != nullptr && quote + 1 < end_ && quote[1] == '"') quote = find(quote + 2, end_, '"');
    if (quote == nullptr || find(begin, quote, '\r') != nullptr) return nullptr;
    cell = {begin, quote, true};
    Byte* const stop = bySpaces_ ? quote + 1 : afterPadding(quote + 1, end_);
    return stop == end_ || (dialect_.stops[*stop] && *stop != '\r') ? stop : nullptr;
  }

  // Returns `opening` unless only the bytes of numbers, commas and spaces lie between it and its closing bracket.
  Byte* afterVector(Byte* opening) const {
    Byte* at = opening + 1;
    while (at < end_ && (decimal::isDigit(*at) || (*at >= '+' && *at <= '.') || *at == ' ' || (*at | ' ') == 'e')) at++;
    return at < end_ && *at == closing(*opening) ? at + 1 : opening;
  }

  static int closing(uint8_t opening) { return opening == '[' ? ']' : opening == '{' ? '}' : -1; }

  bool readVector(Cell cell, int32_t length, T* out) const {
    if (cell.end - cell.begin < 2 || cell.end[-1] != closing(*cell.begin)) return false;
    Byte* const end = cell.end - 1;
    Byte* at = cell.begin;
    for (int32_t k = 0; k < length; k++) {
      if (k > 0 && (at == end || *at != ',')) return false;
      // The closing bracket stops a number.
      at = number(afterPadding(at + 1, end), '.', out[k]);
      if (at == nullptr) return false;
    }
    return at == end;
  }

  bool take(Cell cell, Index row, const Field* field, T* out) {
    const Index length = cell.end - cell.begin;
    if (length >= tuning::longestCell) return false;
    bool isListed = field->treatment == Treatment::list && length > 0;
    if (field->treatment == Treatment::parse) {
      if (field->width > 1) return readVector(cell, field->width, out);
      if (number(cell.begin, cell.isQuoted ? dialect_.mark : bareMark_, *out) == cell.end) return true;
      const bool isGap = length == 0 || (length == 2 && cell.begin[0] == 'N' && cell.begin[1] == 'A');
      isListed = !(isGap && dialect_.allowsGaps);
    } else if (field->isPacked()) {
      isListed = length > 0 && (!standsAsItIs(cell) || (field->treatment == Treatment::words && mayBeNumber(cell)));
      leavings_.texts.push_back({cell.begin, isListed ? cell.begin : cell.end, false});
    }
    std::fill_n(out, field->width, std::numeric_limits<T>::quiet_NaN());
    if (!isListed) return true;
    for (const Index word :
         {row, field - dialect_.fields.data(), cell.begin - text_, cell.end - text_, Index{cell.isQuoted}}) {
      leavings_.listed.push_back(static_cast<int32_t>(word));
    }
    return true;
  }

  const Dialect& dialect_;
  Byte *text_, *textEnd_, *end_ = nullptr;
  Leavings& leavings_;
  bool bySpaces_;
  int bareMark_;
  bool hasSuspects_ = !dialect_.suspects.empty();
};

std::vector<Field> checkedFields(Span<int32_t> pairs, Index cols) {
  require(pairs.size >= 2 && pairs.size % 2 == 0, "parseRows: the fields must be pairs");
  std::vector<Field> fields(pairs.size / 2);
  int32_t run = 0;
  for (size_t j = fields.size(); j-- > 0;) {
    const auto treatment = static_cast<Treatment>(pairs.data[2 * j]);
    const int32_t width = pairs.data[2 * j + 1];
    require(width >= (treatment == Treatment::parse ? 1 : 0), "parseRows: a field has no room");
    run = treatment == Treatment::parse && width == 1 ? run + 1 : 0;
    fields[j] = {treatment, width, run};
    cols -= width;
  }
  require(cols == 0, "parseRows: the fields do not fill a row");
  return fields;
}

// The starts of up to `most` whole lines, and of the next. Each thread looks where it will mostly parse.
std::vector<int32_t> lineStarts(Span<uint8_t> text, Index most, int threads) {
  std::vector<std::vector<int32_t>> found(threads);
  inParallel(threads, [&](int k) {
    const Range own = share(text.size, k, threads);
    std::vector<int32_t> starts;
    for (Byte* at = text.data + own.begin; static_cast<Index>(starts.size()) < most; at++) {
      at = own.size() > 0 ? find(at, text.data + own.end, '\n') : nullptr;
      if (at == nullptr) break;
      starts.push_back(static_cast<int32_t>(at + 1 - text.data));
    }
    found[k] = std::move(starts);
  });
  std::vector<int32_t> starts{0};
  for (const auto& part : found) starts.insert(starts.end(), part.begin(), part.end());
  starts.resize(std::min<size_t>(starts.size(), most + 1));
  return starts;
}

// For each of `count` fields, its cells with LF after each.
std::vector<std::string> joinTexts(const std::vector<Cell>& texts, size_t count, size_t rows) {
  std::vector<std::string> joined(count);
  for (size_t k = 0; k < count; k++) {
    size_t length = rows;
    for (size_t i = 0; i < rows; i++) length += texts[i * count + k].end - texts[i * count + k].begin;
    joined[k].assign(length, '\n');
    auto* next = reinterpret_cast<uint8_t*>(joined[k].data());
    for (size_t i = 0; i < rows; i++) next = std::copy(texts[i * count + k].begin, texts[i * count + k].end, next) + 1;
  }
  return joined;
}

}  // namespace

template <class T>
double parseRows(Span<uint8_t> text, Span<int32_t> fields, Index delimiter, double mark, bool allowsGaps,
                 Span<double> suspects, View<T> A, Span<int32_t> starts, Span<int32_t> listed, Span<uint8_t> packed) {
  require(text.size <= INT32_MAX && !A.colMajor && starts.size > 0 && listed.size > 0,
          "parseRows: the arrays do not suit");
  require(mark == '.' || mark == ',' || mark == -1, "parseRows: the decimal mark must be a point or a comma");
  require(delimiter > 0 && delimiter < 128 && delimiter != '\n' && delimiter != '\r',
          "parseRows: the delimiter must be a character of ASCII within a line");
  const Dialect dialect{checkedFields(fields, A.cols), static_cast<int>(delimiter), static_cast<int>(mark), allowsGaps,
                        std::vector<double>(suspects.data, suspects.data + suspects.size)};
  const auto packedCount = std::count_if(dialect.fields.begin(), dialect.fields.end(), std::mem_fn(&Field::isPacked));
  require(packedCount == 0 || packed.size >= text.size, "parseRows: the text has no room to be packed");
  const std::vector<int32_t> lines = lineStarts(text, std::min(A.rows, starts.size - 1),
                                                threadsFor(static_cast<double>(text.size) / tuning::textPerThread));
  const auto count = static_cast<Index>(lines.size()) - 1;

  struct Part {
    Index stop;
    std::vector<int32_t> listed;
    std::vector<std::string> texts;
  };
  const int partCount = threadsFor(std::min<double>(count, lines.back() / tuning::textPerThread));
  const auto room = static_cast<size_t>((listed.size - 1) / partCount);
  std::vector<Part> parts(partCount);
  inParallel(partCount, [&](int k) {
    const Range own = share(count, k, partCount);
    Leavings left;
    left.texts.reserve(packedCount * own.size());
    Index row = own.begin;
    withSimd([&](auto set) {
      LineReader<T, (decltype(set)::bytes > 16)> inner(dialect, text, left);
      LineReader<T, false> outer(dialect, text, left);
      for (; row < own.end; row++) {
        const size_t before = left.listed.size();
        Byte *const begin = text.data + lines[row], *const end = text.data + lines[row + 1] - 1;
        const bool hasMargins = lines[row] >= decimal::margin && text.size - lines[row + 1] >= decimal::margin;
        const bool isPlain =
            hasMargins ? inner.read(row, begin, end, A.at(row, 0)) : outer.read(row, begin, end, A.at(row, 0));
        if (isPlain && left.listed.size() <= room) continue;
        left.listed.resize(before);
        break;
      }
    });
    parts[k] = {row, std::move(left.listed), joinTexts(left.texts, packedCount, row - own.begin)};
  });

  // What follows a line that is not plain may lie inside its quotes, and so does not count.
  Index rows = 0;
  int used = 0;
  int32_t* next = listed.data + 1;
  for (; used < partCount && rows == share(count, used, partCount).begin; used++) {
    next = std::copy(parts[used].listed.begin(), parts[used].listed.end(), next);
    rows = parts[used].stop;
  }
  uint8_t* byte = packed.data;
  for (Index j = 0; j < packedCount && rows > 0; j++) {
    for (int k = 0; k < used; k++) byte = std::copy(parts[k].texts[j].begin(), parts[k].texts[j].end(), byte);
    byte[-1] = '\r';
  }
  listed[0] = static_cast<int32_t>((next - listed.data - 1) / wordsPerListing);
  std::copy_n(lines.begin(), rows + 1, starts.data);
  return static_cast<double>(rows);
}

RANKWISE_INSTANTIATE(parseRows);

}  // namespace rankwise
