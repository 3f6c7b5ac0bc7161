#include "kernels/text/rows.h"

#include <cmath>
#include <limits>

#include "kernels/text/decimal.h"

namespace rankwise {
namespace {

using decimal::Byte;

struct Field {
  Treatment treatment;
  int32_t width;
};

struct Dialect {
  std::vector<Field> fields;
  int delimiter, mark;
  bool allowsGaps;
  std::vector<double> suspects;
};

// Without its quotes and padding.
struct Cell {
  Byte *begin, *end;
  bool isQuoted;
};

constexpr size_t wordsPerListing = 5;

Byte* find(Byte* at, Byte* end, int byte) { return static_cast<Byte*>(std::memchr(at, byte, end - at)); }

// Reads one thread's lines. A method that returns a position returns null if the line is not plain.
template <class T>
class LineReader {
 public:
  LineReader(const Dialect& dialect, Span<uint8_t> text, std::vector<int32_t>& listed)
      : dialect_(dialect),
        text_(text.data),
        textEnd_(text.data + text.size),
        listed_(listed),
        bySpaces_(dialect.delimiter == ' ') {}

  // `end` is at the line's LF.
  bool read(Index row, Byte* at, Byte* end, T* out) {
    if (end > at && end[-1] == '\r') end--;
    if (find(at, end, '\r') != nullptr) return false;
    end_ = end;
    const int delimiter = dialect_.delimiter;
    // Outside quotes, a comma that parts the fields is no decimal mark.
    const int bareMark = dialect_.mark == delimiter ? -1 : dialect_.mark;
    const Field* const last = &dialect_.fields.back();
    bool isFilled = false;
    for (const Field* field = dialect_.fields.data();; field++) {
      const bool isNumber = field->treatment == Treatment::parse && field->width == 1;
      // The byte at `end` stops a number, so the scan may look past it.
      const bool isQuoted = *at == '"';
      Byte* stop = isNumber ? number(at + isQuoted, textEnd_, isQuoted ? dialect_.mark : bareMark, *out) : nullptr;
      if (isQuoted && stop != nullptr) stop = *stop == '"' ? stop + 1 : nullptr;
      if (stop != nullptr && stop <= end && (stop == end || *stop == delimiter)) {
        isFilled = true;
      } else {
        Cell cell{};
        stop = split(at, cell);
        if (stop == nullptr || !take(cell, row, field, out)) return false;
        isFilled |= field->treatment == Treatment::parse && cell.end > cell.begin;
      }
      if (field == last) return isFilled && afterPadding(stop, end) == end;
      if (stop == end) return false;
      at = stop + 1;
      out += field->width;
    }
  }

 private:
  bool pads(uint8_t byte) const { return byte == ' ' || (byte == '\t' && dialect_.delimiter != '\t'); }
  bool parts(uint8_t byte) const { return byte == dialect_.delimiter || (bySpaces_ && byte == '\t'); }

  Byte* afterPadding(Byte* at, Byte* end) const {
    while (at < end && pads(*at)) at++;
    return at;
  }

  [[gnu::always_inline]] Byte* number(Byte* at, Byte* end, int mark, T& out) const {
    double value = 0;
    Byte* const stop = decimal::scan(at, end, mark, value);
    if (stop == nullptr || std::abs(value) > std::numeric_limits<T>::max()) return nullptr;
    for (const double suspect : dialect_.suspects) {
      if (value == suspect) return nullptr;
    }
    out = static_cast<T>(value);
    return stop;
  }

  // Finds the cell that starts at `at`, and returns the position of the delimiter or the line's end.
  Byte* split(Byte* at, Cell& cell) const {
    at = afterPadding(at, end_);
    if (at < end_ && *at == '"') return splitQuoted(at + 1, cell);
    Byte* stop = at;
    // A vector without quotes may have the delimiter in it.
    if (at < end_ && (*at == '[' || *at == '{')) stop = afterVector(at);
    while (stop < end_ && !parts(*stop)) stop++;
    cell = {at, stop, false};
    while (cell.end > at && pads(cell.end[-1])) cell.end--;
    return bySpaces_ && stop == at ? nullptr : stop;
  }

  Byte* splitQuoted(Byte* begin, Cell& cell) const {
    Byte* quote = find(begin, end_, '"');
    while (quote != nullptr && quote + 1 < end_ && quote[1] == '"') quote = find(quote + 2, end_, '"');
    if (quote == nullptr) return nullptr;
    cell = {begin, quote, true};
    Byte* const stop = bySpaces_ ? quote + 1 : afterPadding(quote + 1, end_);
    return stop == end_ || parts(*stop) ? stop : nullptr;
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
      at = number(afterPadding(at + 1, end), end, '.', out[k]);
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
      if (number(cell.begin, cell.end, dialect_.mark, *out) == cell.end) return true;
      const bool isGap = length == 0 || (length == 2 && cell.begin[0] == 'N' && cell.begin[1] == 'A');
      isListed = !(isGap && dialect_.allowsGaps);
    }
    std::fill_n(out, field->width, std::numeric_limits<T>::quiet_NaN());
    if (!isListed) return true;
    for (const Index word :
         {row, field - dialect_.fields.data(), cell.begin - text_, cell.end - text_, Index{cell.isQuoted}}) {
      listed_.push_back(static_cast<int32_t>(word));
    }
    return true;
  }

  const Dialect& dialect_;
  Byte *text_, *textEnd_, *end_ = nullptr;
  std::vector<int32_t>& listed_;
  bool bySpaces_;
};

std::vector<Field> checkedFields(Span<int32_t> pairs, Index cols) {
  require(pairs.size >= 2 && pairs.size % 2 == 0, "parseRows: the fields must be pairs");
  std::vector<Field> fields(pairs.size / 2);
  for (size_t j = 0; j < fields.size(); j++) {
    const auto treatment = static_cast<Treatment>(pairs.data[2 * j]);
    const int32_t width = pairs.data[2 * j + 1];
    require(width >= (treatment == Treatment::parse ? 1 : 0), "parseRows: a field has no room");
    fields[j] = {treatment, width};
    cols -= width;
  }
  require(cols == 0, "parseRows: the fields do not fill a row");
  return fields;
}

// The starts of up to `most` whole lines, and of the next.
std::vector<int32_t> lineStarts(Span<uint8_t> text, Index most) {
  std::vector<int32_t> starts{0};
  for (; most > 0 && starts.back() < text.size; most--) {
    Byte* const end = find(text.data + starts.back(), text.data + text.size, '\n');
    if (end == nullptr) break;
    starts.push_back(static_cast<int32_t>(end + 1 - text.data));
  }
  return starts;
}

}  // namespace

template <class T>
double parseRows(Span<uint8_t> text, Span<int32_t> fields, Index delimiter, double mark, bool allowsGaps,
                 Span<double> suspects, View<T> A, Span<int32_t> starts, Span<int32_t> listed) {
  require(text.size <= INT32_MAX && !A.colMajor && starts.size > 0 && listed.size > 0,
          "parseRows: the arrays do not suit");
  require(mark == '.' || mark == ',' || mark == -1, "parseRows: the decimal mark must be a point or a comma");
  const Dialect dialect{checkedFields(fields, A.cols), static_cast<int>(delimiter), static_cast<int>(mark), allowsGaps,
                        std::vector<double>(suspects.data, suspects.data + suspects.size)};
  const std::vector<int32_t> lines = lineStarts(text, std::min(A.rows, starts.size - 1));
  const auto count = static_cast<Index>(lines.size()) - 1;

  struct Part {
    Index stop;
    std::vector<int32_t> listed;
  };
  const int partCount = threadsFor(std::min<double>(count, lines.back() / tuning::textPerThread));
  const auto room = static_cast<size_t>((listed.size - 1) / partCount);
  std::vector<Part> parts(partCount);
  inParallel(partCount, [&](int k) {
    const Range own = share(count, k, partCount);
    std::vector<int32_t> cells;
    LineReader<T> reader(dialect, text, cells);
    Index row = own.begin;
    for (; row < own.end; row++) {
      const size_t before = cells.size();
      const bool isPlain = reader.read(row, text.data + lines[row], text.data + lines[row + 1] - 1, A.at(row, 0));
      if (isPlain && cells.size() <= room) continue;
      cells.resize(before);
      break;
    }
    parts[k] = {row, std::move(cells)};
  });

  // What follows a line that is not plain may lie inside its quotes, and so does not count.
  Index rows = 0;
  int32_t* next = listed.data + 1;
  for (int k = 0; k < partCount && rows == share(count, k, partCount).begin; k++) {
    next = std::copy(parts[k].listed.begin(), parts[k].listed.end(), next);
    rows = parts[k].stop;
  }
  listed[0] = static_cast<int32_t>((next - listed.data - 1) / wordsPerListing);
  std::copy_n(lines.begin(), rows + 1, starts.data);
  return static_cast<double>(rows);
}

RANKWISE_INSTANTIATE(parseRows);

}  // namespace rankwise
