;; Transformers of each kind, and the procedures on syntax that the expander need not see.
;; A transformer that is no plain procedure is a vector of a tag, its kind and its contents.
;; An environment is 0 for that of the call, and 1 for that of the macro.

(define (%transformer kind contents) (vector '%transformer kind contents))

(define (make-variable-transformer procedure) (%transformer 'variable procedure))
(define (make-compile-time-value value) (%transformer 'value value))

(define (%compare-in side)
  (lambda (one other) (identifier=? side one side other)))

(define (%closer side)
  (lambda (form) (make-syntactic-closure side '() form)))

(define (er-macro-transformer procedure)
  (%transformer 'explicit (lambda (form) (procedure form (%closer 1) (%compare-in 0)))))

(define (ir-macro-transformer procedure)
  (%transformer 'implicit (lambda (form) (procedure form (%closer 0) (%compare-in 1)))))

(define (sc-macro-transformer procedure)
  (%transformer 'closures (lambda (form) (procedure form 0))))

(define (rsc-macro-transformer procedure)
  (%transformer 'explicit (lambda (form) (procedure form 1))))

(define (close-syntax form environment) (make-syntactic-closure environment '() form))

;; A transformer may answer with a procedure, which is given the means to look up compile-time values.
(define (%transform transformer form)
  (let ((result (transformer form)))
    (if (procedure? result) (result %lookup) result)))

(define (%syntax-items form)
  (or (syntax->list form) (error "this needs a list of forms, not" (syntax->datum form))))

(define (generate-temporaries forms) (map %temporary (%syntax-items forms)))

(define (syntax->vector form) (list->vector (%syntax-items form)))

;; Chez Scheme's places are offsets into files, which printing changes.
(define (syntax->annotation form) #f)

(define* (syntax-violation who message form #:optional subform)
  (raise (%condition 'syntax-error
                     (if who (string-append (if (symbol? who) (symbol->string who) who) ": " message) message)
                     (map syntax->datum (cond (subform (list subform)) (form (list form)) (else '()))))))

(define (%no-syntax-clause form)
  (syntax-violation #f "no clause matches" form))

(define (chezscheme:syntax-error form . messages)
  (syntax-violation #f (if (null? messages) "invalid syntax" (apply string-append messages)) form))

(define (syntax-error message . forms)
  (apply error message (map syntax->datum forms)))
