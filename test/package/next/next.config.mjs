export default { output: 'standalone', serverExternalPackages: ['vmclock'] };
