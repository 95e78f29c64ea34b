// Labelled panels on a PNG, drawn with Cairo.

#ifndef IQRM_CLIENT_CLI_PLOT_CANVAS_H_
#define IQRM_CLIENT_CLI_PLOT_CANVAS_H_

#include <cairo.h>

#include <functional>
#include <memory>
#include <span>
#include <string>

#include "client/cli/plot/time_frequency_grid.h"
#include "client/formats/files/output_file.h"

namespace iqrm {

struct Colour {
  double red, green, blue;
};
// Colours a value from 0 to 1, or NaN.
using Palette = std::function<Colour(double)>;

struct Axis {
  std::string label;
  double low, high;
};

struct Panel {
  std::string title;
  double left, top, width, height;  // In pixels.
  Axis x, y;
};

class Canvas {
 public:
  // Needs LoadModule("cairo").
  Canvas(int width, int height);

  // `anchor` is 0 for text that starts at `x`, and 1 for text that ends there.
  void Text(const std::string& text, double x, double y, double size,
            double anchor = 0, double angle = 0);
  // The picture's columns span `x_span` of the x axis.
  void Image(const Panel& panel, const Picture& picture, double x_span,
             const Palette& palette);
  // One horizontal bar for each value from 0 to 1, from the bottom up.
  void Bars(const Panel& panel, std::span<const float> values, Colour colour);
  // Outlines a part of the panel, widely enough for a small one to show.
  void Mark(const Panel& panel, const Axis& x, const Axis& y, Colour colour);
  // The title, frame, ticks and labels.
  void Axes(const Panel& panel);

  absl::Status WritePng(OutputFile& output);

 private:
  void SetColour(Colour colour);

  std::unique_ptr<cairo_surface_t, void (*)(cairo_surface_t*)> surface_;
  std::unique_ptr<cairo_t, void (*)(cairo_t*)> cairo_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_CLI_PLOT_CANVAS_H_
