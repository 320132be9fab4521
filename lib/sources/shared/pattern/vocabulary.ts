// The word before a token says much about it: "column" comes before a name, and "invoice" before an id.
import { STATUS_CODES } from 'node:http';
import { wordSet } from '../../../util/words';

/** What follows is part of the program or its schema. */
export const BEFORE_NAME = wordSet(`
  action arg argument arguments association attribute attributes class collection column columns command constant
  constraint enum event extension field fields function header helper index key keys keyword keywords member method
  model module op operation operator option package param parameter parameters params partial path permission
  procedure prop properties property reading relation resource route schema scope selector sequence service setting
  step symbol table template type validator var variable view`);

/** What follows is a number or a word that names the error. */
export const BEFORE_CODE = wordSet(`
  code codes err errcode errno error exit exited exitstatus hresult http rc signal smtp sqlcode sqlstate state status
  subcode`);

/** What follows says in words what went wrong. */
export const BEFORE_MESSAGE = wordSet(`
  base body cause description detail details errmsg errors exception failed failure fault kind message messages msg
  outcome problem reason replied responded response result said says summary title`);

/** What follows is one job's own. */
export const BEFORE_VALUE = wordSet(`
  account address article at attachment batch booking branch bucket campaign card cart channel charge client comment
  company contact coupon customer date directory doc document domain email entry file filename folder handle id ids
  image input integer invoice item job line list login member message_id name number object order org organisation
  organization owner page payment phone photo position post product profile project recipient record ref reference
  repo repository room row shipment shop site sku slug store subdomain subject subscription tag task team tenant
  ticket timestamp topic transaction upload user username uuid value values video workspace`);

/** Even a plain word after one of these and a colon is an id. */
export const BEFORE_ID = wordSet('id login ref slug subdomain tenant uid username');

/** A code of one of these kinds is data, and no error code. */
export const KINDS_OF_DATA_CODE = wordSet(`
  access activation area auth authorization bar booking confirmation country coupon customer discount gift invitation
  invite item order otp pin post postal product promo referral security sku sort store tracking verification voucher zip`);

export const BEFORE_STATUS = wordSet('answered answers replied responded responds returned returns');

export const MAYBE_BEFORE_STATUS = wordSet(`
  a actual an api backend cdn endpoint gave gateway get gives got hit origin provider proxy remote reply saw sent
  server service threw unexpected upstream with`);

export const BEFORE_HOST = wordSet(`
  altnames dns eai_again ehostunreach enodata enotfound eservfail etimeout getaddrinfo host hostname lookup resolve`);

/** These stand between a telling word and its token, as in `key not found: "email"`. */
export const FILLERS = wordSet('found invalid is missing named not of the was');

export const UNITS =
  'ns|[µu]s|ms|millis(?:econds?)?|s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?|months?|years?|' +
  '[kKMGT]i?[bB]|B|bytes?|px|st|nd|rd|th|x';

/** Besides these, any two letters count as a country's. `email`, `name` and the like are more often fields. */
export const TOP_LEVEL_DOMAINS = wordSet(`
  agency app arpa biz blog cloud club com consul corp design dev digital edu example global gov home info int internal
  invalid lan live local localdomain localhost mil net network online org page pro services shop site solutions space
  store studio svc systems tech test top website world xyz`);

export const FILE_EXTENSIONS = wordSet(`
  avi avif bak bin bmp csv dat doc docx eml eps gif gz heic htm html ico ics jpeg jpg js json jsonl jsx log md mjs mov
  mp3 mp4 ndjson odt ogg parquet pdf php png ppt pptx psd py rar rb rtf sql svg tar tgz tif tiff tmp ts tsv tsx txt wav
  webm webp xls xlsx xml yaml yml zip`);

/** Ports from 1024 on that say which service was down. */
const SERVICE_PORTS = wordSet(`
  1025 1080 1433 1521 1883 2049 2181 2375 2376 2379 2525 3000 3128 3306 3310 4222 4317 4318 4566 5000 5044 5432 5433
  5671 5672 5984 6379 6380 6432 6443 7233 7687 7700 8000 8080 8086 8108 8123 8125 8200 8443 8500 8883 8983 9000 9042
  9090 9092 9093 9200 9300 9418 11211 15672 26257 26379 27017 27018 50051 61613 61616`);

export const isWellKnownPort = (digits: string): boolean =>
  Number(digits) < 1024 || SERVICE_PORTS.has(digits);

/** Those of SMTP, FTP, nginx and Cloudflare that HTTP's own list lacks. */
const OTHER_STATUSES = wordSet(`
  420 430 432 440 444 450 452 454 455 494 495 496 497 498 499 520 521 522 523 524 525 526 527 529 530 534 535 538 541
  550 551 552 553 554 555 556 598 599`);

export const isFailureStatus = (digits: string): boolean =>
  Number(digits) >= 300 && (digits in STATUS_CODES || OTHER_STATUSES.has(digits));

export const REASON_PHRASES = Object.values(STATUS_CODES).flatMap((phrase) => phrase ?? []);
