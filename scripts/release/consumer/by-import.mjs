// Uses the installed package as an ES module.
import * as zipflume from 'zipflume';
import * as io from 'zipflume/io';
import { exercise } from './exercise.mjs';

exercise(zipflume, io);
