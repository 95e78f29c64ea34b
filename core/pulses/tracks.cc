// The brightest moment that is left anchors a line, and the other channels'
// moments vote for its slope. Interference makes lines too, and they compete on
// equal terms: only then is a line asked whether it is dispersed.

#include "core/pulses/tracks.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

namespace iqrm {
namespace {

// A line needs this many channels, and one more for each two that it skips.
constexpr double kLeastSupport = 5, kCostOfSkipping = .5;
// The search ends once so many anchors have had no line.
constexpr size_t kMostFailures = 16;
// The least delay that can be told from none, in samples and in sigmas.
constexpr double kLeastDelay = 2, kLeastSignificance = 4;
constexpr double kBestTiming = .3;  // No moment's time is known better.

struct Point {
  size_t row;
  double place;
  Moment moment;
  float share;    // Of its channel's energy.
  double weight;  // Of its vote.
};

// A line meets one of many like moments by chance, so they count for less.
double WeightOf(const Moment& moment, std::span<const Moment> all) {
  const auto rivals = std::ranges::count_if(
      all, [&](const Moment& m) { return 2 * m.snr >= moment.snr; });
  // Rounded, so that votes add up alike in any order.
  return std::round(256 * 2 / (2 + std::log2(rivals))) / 256;
}

// One pulse's moments are this near to each other once its delay is removed.
double Slack(double width, double other_width) {
  return 1 + (width + other_width) / 4;
}

bool AreAlike(double width, double other_width) {
  return width <= 4 * other_width && other_width <= 4 * width;
}

// Sums of squares and products about the means.
struct Spread {
  explicit Spread(std::span<const Point> points) {
    for (const Point& p : points) {
      place += p.place / points.size();
      time += p.moment.time / points.size();
    }
    for (const Point& p : points) {
      const double x = p.place - place, y = p.moment.time - time;
      xx += x * x, xy += x * y, yy += y * y;
    }
  }

  double place = 0, time = 0, xx = 0, xy = 0, yy = 0;
};

// Two undispersed bursts in two sub-bands also lie on a sloping line. So the
// slope must show on either side of the line's longest jump in time.
bool IsDispersed(std::span<const Point> line, const Track& track,
                 const DelayLaw& law) {
  const auto jump = [&](size_t i) {
    return std::abs(line[i].moment.time - line[i - 1].moment.time);
  };
  size_t cut = 1;
  for (size_t i = 2; i < line.size(); ++i) cut = jump(i) > jump(cut) ? i : cut;
  const Spread a(line.first(cut)), b(line.subspan(cut));
  const double xx = a.xx + b.xx, xy = a.xy + b.xy, slope = xy / xx;
  const double variance =
      std::max(kBestTiming * kBestTiming,
               (a.yy + b.yy - slope * xy) / (line.size() - 3));
  const double delay = track.slope * (line.back().place - line.front().place);
  return law.Allows(track.slope) && slope * track.slope > 0 &&
         std::abs(slope) >= kLeastSignificance * std::sqrt(variance / xx) &&
         std::abs(delay) >= std::max(kLeastDelay, track.width / 2);
}

class TrackFinder {
 public:
  TrackFinder(const MomentsByChannel& rows, const DelayLaw& law) : law_(law) {
    for (const auto& [channel, moments] : rows) {
      float energy = 0;
      for (const Moment& m : moments) energy += m.energy();
      for (const Moment& m : moments) {
        points_.push_back({skipping_costs_.size(), law.Place(channel), m,
                           m.energy() > 0 ? m.energy() / energy : 0,
                           WeightOf(m, moments)});
      }
      skipping_costs_.push_back(
          energy > 0 ? kCostOfSkipping * WeightOf(moments[0], moments) : 0);
    }
  }

  std::vector<Track> Find() && {
    std::vector<Track> tracks;
    for (size_t lines = 0, failures = 0;
         lines < kMostTracks && failures < kMostFailures;) {
      const auto anchor = std::ranges::max_element(points_, {}, Prominence);
      if (anchor == points_.end() || anchor->share == 0) break;
      const std::vector<Point> line = BestStretch(LineThrough(*anchor));
      if (line.empty()) {
        anchor->share = 0, ++failures;
        continue;
      }
      anchor->share = 0, ++lines;
      const Track track = Fit(line);
      if (IsDispersed(line, track, law_)) tracks.push_back(track);
      std::erase_if(points_, [&](const Point& p) {
        return track.Meets(p.place, p.moment);
      });
    }
    return tracks;
  }

 private:
  static float Prominence(const Point& p) { return p.share * p.moment.snr; }

  // Each point votes for the slopes that would meet it. The line has at most
  // one point in a row, and they ascend.
  std::vector<Point> LineThrough(const Point& anchor) const {
    struct Edge {
      double slope, weight;
    };
    std::vector<Edge> edges;
    for (const Point& p : points_) {
      if (p.row == anchor.row || !AreAlike(p.moment.width, anchor.moment.width))
        continue;
      const auto [low, high] = SlopesBetween(anchor, p);
      edges.push_back({low, p.weight});
      edges.push_back({high, -p.weight});
    }
    std::ranges::sort(edges, {}, &Edge::slope);
    double slope = 0, votes = 0, most = 0;
    for (size_t i = 0; i + 1 < edges.size(); ++i) {
      votes += edges[i].weight;
      if (votes <= most || edges[i].slope == edges[i + 1].slope) continue;
      most = votes, slope = std::midpoint(edges[i].slope, edges[i + 1].slope);
    }
    std::vector<Point> line;
    for (const Point& p : points_) {
      if (!line.empty() && line.back().row == p.row) continue;
      const auto meets = [&] {
        const auto [low, high] = SlopesBetween(anchor, p);
        return low <= slope && slope <= high &&
               AreAlike(p.moment.width, anchor.moment.width);
      };
      if (p.row == anchor.row ? &p == &anchor : meets()) line.push_back(p);
    }
    return line;
  }

  std::pair<double, double> SlopesBetween(const Point& a,
                                          const Point& b) const {
    const double delay = b.moment.time - a.moment.time;
    const double slack = Slack(a.moment.width, b.moment.width) +
                         law_.tolerance() * std::abs(delay);
    const double run = b.place - a.place;
    return {delay / run - slack / std::abs(run),
            delay / run + slack / std::abs(run)};
  }

  // The part of a line with the most support, or nothing if that is too little.
  // Chance meetings are scattered among bright channels that it misses.
  std::vector<Point> BestStretch(std::span<const Point> line) const {
    std::span<const Point> best;
    double support = 0, most = 0;
    for (size_t begin = 0, i = 0; i < line.size(); ++i) {
      for (size_t r = i > 0 ? line[i - 1].row + 1 : 0; r < line[i].row; ++r) {
        support -= skipping_costs_[r];
      }
      if (support <= 0) support = 0, begin = i;
      if ((support += line[i].weight) <= most) continue;
      most = support, best = line.subspan(begin, i + 1 - begin);
    }
    if (most < kLeastSupport) return {};
    return {best.begin(), best.end()};
  }

  Track Fit(std::span<const Point> line) const {
    const Spread spread(line);
    double octaves = 0;
    for (const Point& p : line) octaves += std::log2(p.moment.width);
    return {spread.place, spread.time, spread.xy / spread.xx,
            std::exp2(octaves / line.size()), law_.tolerance()};
  }

  const DelayLaw& law_;
  std::vector<Point> points_;  // By row, and brightest first within one.
  std::vector<double> skipping_costs_;  // By row.
};

}  // namespace

DelayLaw::DelayLaw(const std::optional<Band>& band, size_t channels) {
  if (band && band->first_channel_mhz > 0 &&
      band->first_channel_mhz + band->channel_width_mhz * (channels - 1) > 0) {
    band_ = band;
  }
}

double DelayLaw::Place(uint32_t channel) const {
  if (!band_) return channel;
  const double frequency =
      1 + channel * band_->channel_width_mhz / band_->first_channel_mhz;
  return 1 / (frequency * frequency);
}

bool Track::Meets(double other, const Moment& moment) const {
  const double expected = TimeAt(other);
  return std::abs(moment.time - expected) <=
         2 * Slack(width, moment.width) + tolerance * std::abs(expected - time);
}

std::vector<Track> FindTracks(const MomentsByChannel& moments,
                              const DelayLaw& law) {
  return TrackFinder(moments, law).Find();
}

}  // namespace iqrm
