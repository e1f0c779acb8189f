// Translation by look-up: the English sentence is the key.

import { preference } from "./preferences.js";

export let language = "en";
let chinese = new Map();

/** The reader's own choice, or else Chinese if either the site or the browser speaks it. */
export function likelyLanguage(siteLanguage) {
  const speaksChinese = siteLanguage === "zh" || navigator.language.startsWith("zh");
  return preference("language") ?? (speaksChinese ? "zh" : "en");
}

export async function setLanguage(wanted) {
  if (wanted === "zh" && !chinese.size) {
    const response = await fetch("/static/text/zh.json").catch(() => null);
    if (!response?.ok) return;
    chinese = new Map(Object.entries(await response.json()));
  }
  language = wanted;
  document.documentElement.lang = wanted === "zh" ? "zh-CN" : "en";
}

export function t(sentence, facts = {}) {
  const translated = (language === "zh" && chinese.get(sentence)) || sentence;
  return translated?.replace(/\{(\w+)\}/g, (whole, name) => facts[name] ?? whole);
}
