#include "core/sources/migration_guard.h"

namespace vmclock {

Error MigrationGuard::Open(const std::string& path, const Patience& patience) {
  if (Error error = page_.Open(path, patience)) return error;
  // A page that is stalled now has still opened.
  static_cast<void>(ReadPage([] {}));
  return {};
}

Doubt MigrationGuard::Judge(const Claim& claim) {
  if (claim.cover == Cover::kBuiltIn || !page_.is_open()) return Doubt::kNone;
  const bool readable = !ReadPage([] {});
  if (claim.cover == Cover::kNone && disrupted_) return Doubt::kMigrated;
  if (!readable) return Doubt::kPageUnreadable;
  const bool behind =
      claim.cover == Cover::kMarker && claim.marker != page_.record().disruption_marker;
  return behind ? Doubt::kMigrated : Doubt::kNone;
}

void MigrationGuard::Acknowledge() {
  if (!page_.is_open() || page_error_) return;
  acknowledged_marker_ = page_.record().disruption_marker;
  disrupted_ = false;
}

void MigrationGuard::NoteMarker() {
  const uint64_t marker = page_.record().disruption_marker;
  if (!acknowledged_marker_) acknowledged_marker_ = marker;
  disrupted_ |= marker != acknowledged_marker_;
}

}  // namespace vmclock
