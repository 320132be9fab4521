export const resque = (body, plugin = 'Retry') =>
  `class Job\n  extend Resque::Plugins::${plugin}\n${body}\nend\n`;
export const sidekiq = (body) => `class Job\n  include Sidekiq::Job\n${body}\nend\n`;
export const activeJob = (body) => `class Job < ApplicationJob\n${body}\nend\n`;
