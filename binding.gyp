# Left out of the package: when npm installs from a lock file it overlooks "gypfile": false, and would
# compile. `npm run build:installed` puts one there.
{
  'includes': ['native/addon.gypi'],
}
