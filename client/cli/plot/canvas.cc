#include "client/cli/plot/canvas.h"

#include <cmath>
#include <numbers>
#include <vector>

#include "absl/strings/str_format.h"
#include "client/modules/modules.h"
#include "core/base/status_macros.h"

#define CAIRO(function, ...) IQRM_CALL(cairo_##function, __VA_ARGS__)

namespace iqrm {
namespace {

constexpr Colour kInk{.1, .1, .1};

// Up to eight round values on the axis.
std::vector<double> Ticks(const Axis& axis) {
  const double range = axis.high - axis.low;
  double step = std::pow(10, std::floor(std::log10(range)) - 1);
  for (const double factor : {2., 2.5, 2., 2.}) {
    if (range / step > 7.5) step *= factor;
  }
  std::vector<double> ticks;
  for (int i = 0; i < 9; ++i) {
    const double tick = (std::ceil(axis.low / step) + i) * step;
    if (tick <= axis.high + 1e-6 * step) ticks.push_back(tick);
  }
  return ticks;
}

uint32_t Pixel(Colour c) {
  const auto byte = [](double share) -> uint32_t {
    return std::lround(255 * share);
  };
  return byte(c.red) << 16 | byte(c.green) << 8 | byte(c.blue);
}

}  // namespace

Canvas::Canvas(int width, int height)
    : surface_(CAIRO(image_surface_create, CAIRO_FORMAT_RGB24, width, height),
               [](auto* surface) { CAIRO(surface_destroy, surface); }),
      cairo_(CAIRO(create, surface_.get()),
             [](auto* cairo) { CAIRO(destroy, cairo); }) {
  SetColour({1, 1, 1});
  CAIRO(paint, cairo_.get());
  CAIRO(select_font_face, cairo_.get(), "sans-serif", CAIRO_FONT_SLANT_NORMAL,
        CAIRO_FONT_WEIGHT_NORMAL);
  cairo_font_options_t* const options = CAIRO(font_options_create);
  CAIRO(font_options_set_antialias, options, CAIRO_ANTIALIAS_GRAY);
  CAIRO(set_font_options, cairo_.get(), options);
  CAIRO(font_options_destroy, options);
  CAIRO(set_line_width, cairo_.get(), 1);
}

void Canvas::SetColour(Colour colour) {
  CAIRO(set_source_rgb, cairo_.get(), colour.red, colour.green, colour.blue);
}

void Canvas::Text(const std::string& text, double x, double y, double size,
                  double anchor, double angle) {
  cairo_t* const cr = cairo_.get();
  CAIRO(save, cr);
  SetColour(kInk);
  CAIRO(set_font_size, cr, size);
  cairo_text_extents_t extents;
  CAIRO(text_extents, cr, text.c_str(), &extents);
  CAIRO(translate, cr, x, y);
  CAIRO(rotate, cr, angle);
  CAIRO(move_to, cr, -anchor * extents.x_advance, 0);
  CAIRO(show_text, cr, text.c_str());
  CAIRO(new_path, cr);
  CAIRO(restore, cr);
}

void Canvas::Image(const Panel& panel, const Picture& picture, double x_span,
                   const Palette& palette) {
  std::vector<uint32_t> pixels;
  for (size_t row = picture.rows; row-- > 0;) {
    for (size_t column = 0; column < picture.columns; ++column) {
      pixels.push_back(Pixel(palette(picture.at(column, row))));
    }
  }
  cairo_surface_t* const image =
      CAIRO(image_surface_create_for_data,
            reinterpret_cast<unsigned char*>(pixels.data()), CAIRO_FORMAT_RGB24,
            picture.columns, picture.rows, picture.columns * sizeof(uint32_t));
  cairo_t* const cr = cairo_.get();
  CAIRO(save, cr);
  CAIRO(rectangle, cr, panel.left, panel.top, panel.width, panel.height);
  CAIRO(clip, cr);
  CAIRO(translate, cr, panel.left, panel.top);
  CAIRO(scale, cr,
        panel.width * x_span / (panel.x.high - panel.x.low) / picture.columns,
        panel.height / picture.rows);
  CAIRO(set_source_surface, cr, image, 0, 0);
  // Smoothing would smear a masked channel over its neighbours.
  CAIRO(pattern_set_filter, CAIRO(get_source, cr), CAIRO_FILTER_NEAREST);
  CAIRO(paint, cr);
  CAIRO(restore, cr);
  CAIRO(surface_destroy, image);
}

void Canvas::Bars(const Panel& panel, std::span<const float> values,
                  Colour colour) {
  const double step = panel.height / values.size();
  for (size_t i = 0; i < values.size(); ++i) {
    if (!(values[i] > 0)) continue;
    CAIRO(rectangle, cairo_.get(), panel.left,
          panel.top + panel.height - (i + 1) * step, values[i] * panel.width,
          step);
  }
  SetColour(colour);
  CAIRO(fill, cairo_.get());
}

void Canvas::Mark(const Panel& panel, const Axis& x, const Axis& y,
                  Colour colour) {
  constexpr double kMargin = 2;
  const double across = panel.width / (panel.x.high - panel.x.low);
  const double up = panel.height / (panel.y.high - panel.y.low);
  CAIRO(rectangle, cairo_.get(),
        panel.left + (x.low - panel.x.low) * across - kMargin,
        panel.top + (panel.y.high - y.high) * up - kMargin,
        (x.high - x.low) * across + 2 * kMargin,
        (y.high - y.low) * up + 2 * kMargin);
  SetColour(colour);
  CAIRO(stroke, cairo_.get());
}

void Canvas::Axes(const Panel& panel) {
  const auto& [title, left, top, width, height, x, y] = panel;
  cairo_t* const cr = cairo_.get();
  const double bottom = top + height;
  const auto line = [&](double from_x, double from_y, double dx, double dy) {
    // Half a pixel off the grid, a thin line is sharp.
    CAIRO(move_to, cr, std::floor(from_x) + .5, std::floor(from_y) + .5);
    CAIRO(rel_line_to, cr, dx, dy);
    CAIRO(stroke, cr);
  };
  SetColour(kInk);
  CAIRO(rectangle, cr, left - .5, top - .5, width + 1, height + 1);
  CAIRO(stroke, cr);
  for (const double tick : Ticks(x)) {
    const double at = left + width * (tick - x.low) / (x.high - x.low);
    line(at, bottom, 0, 5);
    Text(absl::StrFormat("%.8g", tick), at, bottom + 20, 13, .5);
  }
  for (const double tick : Ticks(y)) {
    const double at = bottom - height * (tick - y.low) / (y.high - y.low);
    line(left - 1, at, -5, 0);
    Text(absl::StrFormat("%.8g", tick), left - 9, at + 5, 13, 1);
  }
  Text(title, left, top - 9, 15);
  Text(x.label, left + width / 2, bottom + 40, 14, .5);
  Text(y.label, left - 64, top + height / 2, 14, .5, -std::numbers::pi / 2);
}

absl::Status Canvas::WritePng(OutputFile& output) {
  std::string png;
  const auto append = [](void* to, const unsigned char* data, unsigned size) {
    static_cast<std::string*>(to)->append(data, data + size);
    return CAIRO_STATUS_SUCCESS;
  };
  cairo_status_t status = CAIRO(status, cairo_.get());
  if (status == CAIRO_STATUS_SUCCESS) {
    status = CAIRO(surface_write_to_png_stream, surface_.get(), append, &png);
  }
  if (status != CAIRO_STATUS_SUCCESS) {
    return absl::InternalError(absl::StrCat("the plot cannot be drawn: ",
                                            CAIRO(status_to_string, status)));
  }
  IQRM_RETURN_IF_ERROR(output.Write(png));
  return output.Commit();
}

}  // namespace iqrm
