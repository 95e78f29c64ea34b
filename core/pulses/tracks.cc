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
constexpr double kBestTiming = .3;      // No moment's time is known better.
constexpr uint32_t kNeighbourhood = 4;  // In channels.

struct Point {
  size_t row;
  uint32_t channel;
  double place;
  Moment moment;
  float share;    // Of its channel's energy.
  double weight;  // Of its vote.
};

// A line meets one of many like moments by chance, so they count for less. It
// is rounded, so that votes add up alike in any order.
double WeightOf(size_t rivals) {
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
      xx += x * x;
      xy += x * y;
      yy += y * y;
    }
  }

  double place = 0, time = 0, xx = 0, xy = 0, yy = 0;
};

struct Slope {
  double value, sigma;  // NaN where the points cannot tell.
};

// The slope that the parts of a line share. A part ends where `is_cut`.
template <typename Predicate>
Slope SlopeWithin(std::span<const Point> line, Predicate is_cut) {
  double xx = 0, xy = 0, yy = 0, freedom = -1;
  for (size_t begin = 0, end = 1; end <= line.size(); ++end) {
    if (end < line.size() && !is_cut(end)) continue;
    const Spread part(line.subspan(begin, end - begin));
    xx += part.xx;
    xy += part.xy;
    yy += part.yy;
    freedom += end - begin - 1;
    begin = end;
  }
  if (freedom < 2) return {NAN, NAN};
  const double variance = (yy - xy * xy / xx) / freedom;
  return {xy / xx,
          std::sqrt(std::max(variance, kBestTiming * kBestTiming) / xx)};
}

// Undispersed bursts in a few sub-bands can lie on a sloping line too. So the
// slope must show on either side of the line's longest jump in time, and
// neighbouring channels must not deny it.
bool IsDispersed(std::span<const Point> line, const Track& track,
                 const DelayLaw& law) {
  const auto jump = [&](size_t i) {
    return std::abs(line[i].moment.time - line[i - 1].moment.time);
  };
  size_t cut = 1;
  for (size_t i = 2; i < line.size(); ++i) cut = jump(i) > jump(cut) ? i : cut;
  const Slope far = SlopeWithin(line, [&](size_t i) { return i == cut; });
  const Slope near = SlopeWithin(line, [&](size_t i) {
    return line[i].channel - line[i - 1].channel > kNeighbourhood;
  });
  const double sign = std::copysign(1., track.slope);
  const bool is_denied =
      sign * (track.slope - near.value) >
      std::max(kLeastSignificance * near.sigma, sign * track.slope / 2);
  const double delay = track.slope * (line.back().place - line.front().place);
  return law.Allows(track.slope) && !is_denied &&
         sign * far.value >= kLeastSignificance * far.sigma &&
         std::abs(delay) >= std::max(kLeastDelay, track.width / 2);
}

class TrackFinder {
 public:
  TrackFinder(const MomentsByChannel& rows, const DelayLaw& law) : law_(law) {
    for (const auto& [channel, moments] : rows) {
      float energy = 0;
      for (const Moment& m : moments) energy += m.energy();
      for (const Moment& m : moments) {
        const size_t rivals = CountRivals(m, moments);
        // Those would be a chance few of still more.
        if (rivals == kMostMoments) continue;
        points_.push_back({skipping_costs_.size(), channel, law.Place(channel),
                           m, m.energy() > 0 ? m.energy() / energy : 0,
                           WeightOf(rivals)});
      }
      skipping_costs_.push_back(
          energy > 0
              ? kCostOfSkipping * WeightOf(CountRivals(moments[0], moments))
              : 0);
    }
  }

  std::vector<Track> Find() && {
    std::vector<Track> tracks;
    for (size_t lines = 0, failures = 0;
         lines < kMostTracks && failures < kMostFailures;) {
      const auto anchor = std::ranges::max_element(points_, {}, Prominence);
      if (anchor == points_.end() || anchor->share == 0) break;
      const std::vector<Point> line = BestStretch(LineThrough(*anchor));
      anchor->share = 0;
      ++(line.empty() ? failures : lines);
      if (line.empty()) continue;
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
      if (p.row == anchor.row ||
          !AreAlike(p.moment.width, anchor.moment.width)) {
        continue;
      }
      const auto [low, high] = SlopesBetween(anchor, p);
      edges.push_back({low, p.weight});
      edges.push_back({high, -p.weight});
    }
    std::ranges::sort(edges, {}, &Edge::slope);
    double slope = 0, votes = 0, most = 0;
    for (size_t i = 0; i + 1 < edges.size(); ++i) {
      votes += edges[i].weight;
      if (votes < most || edges[i].slope == edges[i + 1].slope) continue;
      // A periodic train fits many slopes, of which the least is the true one.
      const double here = std::midpoint(edges[i].slope, edges[i + 1].slope);
      if (votes > most || std::abs(here) < std::abs(slope)) slope = here;
      most = votes;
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
      if (support <= 0) begin = i;
      support = std::max(support, 0.) + line[i].weight;
      if (support <= most) continue;
      most = support;
      best = line.subspan(begin, i + 1 - begin);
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
