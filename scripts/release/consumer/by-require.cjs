// Uses the installed package through `require`.
const zipflume = require('zipflume');
const io = require('zipflume/io');

import('./exercise.mjs').then(({ exercise }) => exercise(zipflume, io));
